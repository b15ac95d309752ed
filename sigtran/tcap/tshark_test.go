package tcap

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/tandem-gw/tandem/internal/testenv"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sccp"
)

// facts name the things compared, each with the fields that may hold it. Components are shown by
// whichever dissector claims them.
var facts = map[string]string{
	"OTID":     "tcap.otid",
	"DTID":     "tcap.dtid",
	"cause":    "tcap.p_abortCause",
	"context":  "tcap.application_context_name",
	"result":   "tcap.result",
	"user":     "tcap.dialogue_service_user",
	"provider": "tcap.dialogue_service_provider",
	"source":   "tcap.abort_source",
	"ID":       "tcap.invokeID tcap.derivable gsm_old.invokeID gsm_old.derivable camel.present inap.present",
	"link":     "tcap.linkedID gsm_old.linkedID",
	"code":     "tcap.localValue gsm_old.localValue camel.local camel.error_code_local inap.code.local",
	"global":   "tcap.globalValue gsm_old.globalValue",
	"problem0": "tcap.generalProblem gsm_old.generalProblem",
	"problem1": "tcap.invokeProblem gsm_old.invokeProblem",
	"problem2": "tcap.returnResultProblem gsm_old.returnResultProblem",
	"problem3": "tcap.returnErrorProblem gsm_old.returnErrorProblem",
}

type view map[string][]string

func (v view) add(fact string, present bool, value any) {
	if present {
		v[fact] = append(v[fact], fmt.Sprint(value))
	}
}

func viewOf(m Message) view {
	v, p := view{}, m.Dialogue
	v.add("OTID", m.Type.hasOTID(), m.OTID)
	v.add("DTID", m.Type.hasDTID(), m.DTID)
	v.add("cause", m.HasCause, uint8(m.Cause))
	v.add("context", p.Context != "", p.Context)
	v.add("result", p.PDU == AARE, oneIf(p.Rejected))
	v.add("user", p.PDU == AARE && !p.FromProvider, p.Diagnostic)
	v.add("provider", p.PDU == AARE && p.FromProvider, p.Diagnostic)
	v.add("source", p.PDU == ABRT, oneIf(p.FromProvider))
	for _, c := range m.Components {
		v.add("ID", !c.NoID, c.ID)
		v.add("link", c.HasLinked, c.Linked)
		for _, code := range []Code{c.Op, c.Error} {
			n, local := code.Local()
			v.add("code", local, n)
			v.add("global", code.Global() != "", code)
		}
		v.add(fmt.Sprint("problem", uint8(c.Problem>>8)), c.Type == Reject, uint8(c.Problem))
	}
	return v
}

func tshark(t *testing.T, file, standard string, args ...string) []string {
	t.Helper()
	args = append(args, "-nr", file, "-Tfields", "-omtp3.standard:"+standard, "-osccp.default_payload:tcap", "-ocamel.tcap.ssn:146,152", "-ogsm_map.tcap.ssn:5-9,200")
	out, err := exec.CommandContext(t.Context(), testenv.Program(t, "tshark", "tshark"), args...).Output()
	if err != nil || len(out) == 0 {
		t.Fatalf("tshark %q printed %d octets: %v", args, len(out), err)
	}
	return strings.Split(strings.TrimSuffix(string(out), "\n"), "\n")
}

// shown returns tshark's view of each SCCP message in a capture.
func shown(t *testing.T, file, standard string) (views []view) {
	args, columns := []string{"-Ysccp"}, []string(nil)
	for fact, fields := range facts {
		for field := range strings.FieldsSeq(fields) {
			args, columns = append(args, "-e"+field), append(columns, fact)
		}
	}
	for _, line := range tshark(t, file, standard, args...) {
		v := view{}
		for i, cell := range strings.Split(line, "\t") {
			for value := range strings.SplitSeq(cell, ",") {
				v.add(columns[i], value != "", value)
			}
		}
		views = append(views, v)
	}
	return views
}

// compare ignores order, which is lost where a fact is spread over several fields.
func compare(t *testing.T, frame int, m Message, theirs view) {
	t.Helper()
	ours := viewOf(m)
	for fact := range facts {
		slices.Sort(ours[fact])
		if slices.Sort(theirs[fact]); !slices.Equal(ours[fact], theirs[fact]) {
			t.Errorf("message %d, %v: tshark has %s %v, and we have %v", frame, m.Type, fact, theirs[fact], ours[fact])
		}
	}
}

func TestTsharkReadsEveryMessage(t *testing.T) {
	t.Parallel()
	var capture bytes.Buffer
	w := pcapgo.NewWriter(&capture)
	equal(t, w.WriteFileHeader(4096, layers.LinkTypeMTP3), nil)
	router := sccp.NewRouter(sccp.Options{PointCode: 2, Send: func(m mtp3.Message) error {
		frame := mtp3.Bits14.Append(nil, m)
		return w.WritePacket(gopacket.CaptureInfo{Length: len(frame), CaptureLength: len(frame)}, frame)
	}})
	defer router.Close()
	messages, address := samples(), sccp.Address{SSN: 200}
	for _, m := range messages {
		equal(t, router.Send(sccp.Unitdata{Called: address, Calling: address, Via: 1, Data: m.Append(nil)}), nil)
	}
	file := filepath.Join(t.TempDir(), "tcap.pcap")
	equal(t, os.WriteFile(file, capture.Bytes(), 0o600), nil)
	views := shown(t, file, "ITU")
	for i, m := range messages {
		compare(t, i+1, m, views[i])
	}
}

func TestCapturesDecodeAsInTshark(t *testing.T) {
	for _, c := range []struct {
		standard, names string
		format          mtp3.Format
	}{
		{"ITU", "vectors-sccp vectors-tcap vectors-cap vectors-inap camel camel2", mtp3.Bits14},
		{"Japan", "japan_tcap_over_m2pa", mtp3.Bits16},
	} {
		t.Run(c.standard, func(t *testing.T) {
			t.Parallel()
			file := filepath.Join(t.TempDir(), "joined.pcapng") // tshark is slow to start
			merge := exec.CommandContext(t.Context(), testenv.Program(t, "mergecap", "wireshark-common"), "-aw", file)
			for name := range strings.FieldsSeq(c.names) {
				merge.Args = append(merge.Args, testenv.Shared(t, "captures/"+name+".pcap"))
			}
			equal(t, merge.Run(), nil)
			compareCapture(t, file, c.standard, sccp.Codec{Format: c.format})
		})
	}
}

// compareCapture lets a payload fail to decode only if tshark finds no TCAP in it either.
func compareCapture(t *testing.T, file, standard string, codec sccp.Codec) {
	views, decoded := shown(t, file, standard), 0
	for i, wire := range tshark(t, file, standard, "--disable-protocol", "sccp", "-Ymtp3.service_indicator==3", "-edata.data") {
		carrier, err := codec.Decode(octets(wire))
		equal(t, err, nil)
		m, err := Decode(carrier.Data)
		if err != nil {
			if len(views[i]) > 0 {
				t.Errorf("message %d: %v", i+1, err)
			}
			continue
		}
		// tshark shows the codes of extensions inside a lone argument in the operation's own field.
		if codes := views[i]["code"]; len(m.Components) == 1 && len(codes) > 1 {
			views[i]["code"] = codes[:1]
		}
		compare(t, i+1, m, views[i])
		roundTrip(t, m)
		decoded++
	}
	t.Logf("%d of %d SCCP messages hold TCAP", decoded, len(views))
}

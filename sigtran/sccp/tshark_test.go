package sccp

import (
	"bytes"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/tandem-gw/tandem/internal/testenv"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

var standards = map[Codec]string{codecs[0]: "ITU", codecs[1]: "Japan", codecs[2]: "Chinese ITU", codecs[3]: "ANSI"}

// tshark returns a row for each frame that passes the filter, with the named fields in it.
func tshark(t *testing.T, c Codec, capture []byte, fields []string, options ...string) (rows [][]string) {
	t.Helper()
	args := append([]string{"-nr", "-", "-Tfields", "-o", "mtp3.standard:" + standards[c], "--disable-protocol", "tcap"}, options...)
	for _, field := range fields {
		args = append(args, "-e"+field)
	}
	cmd := exec.CommandContext(t.Context(), testenv.Program(t, "tshark", "tshark"), args...)
	cmd.Stdin = bytes.NewReader(capture)
	out, err := cmd.Output()
	if err != nil || len(out) == 0 {
		t.Fatalf("tshark %q printed %d octets: %v", args, len(out), err)
	}
	for line := range strings.Lines(string(out)) {
		rows = append(rows, strings.Split(strings.TrimSuffix(line, "\n"), "\t"))
	}
	return rows
}

func captureOf(t *testing.T, c Codec, messages []mtp3.Message) []byte {
	var file bytes.Buffer
	w := pcapgo.NewWriter(&file)
	equal(t, w.WriteFileHeader(8192, layers.LinkTypeMTP3), nil)
	for _, m := range messages {
		frame := c.Format.Append(nil, m)
		equal(t, w.WritePacket(gopacket.CaptureInfo{Length: len(frame), CaptureLength: len(frame)}, frame), nil)
	}
	return file.Bytes()
}

// A view is what tshark should show for a message. An absent field is empty.
type view struct{ fields, values []string }

func (v *view) add(field string, present bool, format string, value any) {
	text := ""
	if present {
		text = fmt.Sprintf(format, value)
	}
	v.fields, v.values = append(v.fields, "sccp."+field), append(v.values, text)
}

func viewOf(c Codec, m Message) view {
	var v view
	v.add("message_type", true, "0x%02x", uint8(m.Type))
	v.add("class", !m.Type.IsReturn(), "0x%02x", m.Class)
	v.add("handling", !m.Type.IsReturn(), "0x%02x", flag(m.ReturnOnError, 8))
	v.add("return_cause", m.Type.IsReturn(), "0x%02x", uint8(m.Cause))
	v.add("hops", m.Type.extended(), "0x%02x", m.Hops)
	v.add("segmentation.first", m.Segmented, "0x%02x", flag(m.Segment.First, 1))
	v.add("segmentation.class", m.Segmented, "0x%02x", m.Segment.Class)
	v.add("segmentation.remaining", m.Segmented, "0x%02x", m.Segment.Remaining)
	v.add("segmentation.slr", m.Segmented, "0x%06x", m.Segment.Reference)
	v.addAddress(c, "called.", m.Called)
	v.addAddress(c, "calling.", m.Calling)
	return v
}

func (v *view) addAddress(c Codec, side string, a Address) {
	title := a.Title
	v.add(side+"ri", true, "0x%02x", flag(!a.RouteOnTitle, 1))
	if c.Format == mtp3.Bits24 {
		v.add(side+"network", a.HasPointCode, "%d", uint8(a.PointCode>>16))
		v.add(side+"cluster", a.HasPointCode, "%d", uint8(a.PointCode>>8))
		v.add(side+"member", a.HasPointCode, "%d", uint8(a.PointCode))
	} else {
		v.add(side+"pc", a.HasPointCode, "%d", a.PointCode)
	}
	v.add(side+"ssn", a.SSN != 0 || a.zeroSSN, "%d", a.SSN)
	v.add(side+"tt", title.Form >= FormType, "0x%02x", title.TranslationType)
	v.add(side+"np", title.Form >= FormPlan, "0x%02x", title.Plan)
	v.add(side+"nai", title.Form == FormNature || title.Form == FormFull && c.Variant == ITU, "0x%02x", title.Nature)
	v.add(side+"digits", title.Form != FormNone, "%s", title.Digits)
}

func compare(t *testing.T, c Codec, capture []byte, messages []Message) {
	t.Helper()
	rows := tshark(t, c, capture, viewOf(c, Message{}).fields, "-Ysccp")
	equal(t, len(rows), len(messages))
	for i, row := range rows {
		v := viewOf(c, messages[i])
		for j, shown := range row {
			if shown != v.values[j] {
				t.Errorf("message %d: tshark has %s %q, and we have %q", i+1, v.fields[j], shown, v.values[j])
			}
		}
	}
}

func samples(c Codec) (messages []Message) {
	addresses := []Address{{SSN: 200}, at(c.Format.Max()-0x102, 201), titled("4416329", 202), titled("441632", 0)}
	for _, title := range []GlobalTitle{
		{Form: FormType, TranslationType: 10, Digits: "2025550100"},
		{Form: FormPlan, TranslationType: 9, Plan: PlanLandMobile, Digits: "00101"},
		{Form: FormNature, Nature: NatureNational, Digits: "163"},
	} {
		if title.Form != FormNature || c.Variant == ITU {
			addresses = append(addresses, Address{PointCode: 0x1234, HasPointCode: true, SSN: 203, Title: title, RouteOnTitle: true})
		}
	}
	for _, t := range []MessageType{UDT, UDTS, XUDT, XUDTS, LUDT, LUDTS} {
		for i, a := range addresses {
			m := request(t, a)
			m.Calling, m.Cause, m.Data = addresses[(i+1)%len(addresses)], ReturnCause(i), counting(100*t.width()*t.width())
			if t.extended() && i%2 == 0 {
				m.Segmented, m.Segment, m.Optional = true, Segment{First: true, Class: 1, Reference: 0x10203 + uint32(len(messages))}, octets("120105")
			}
			messages = append(messages, m)
		}
	}
	return messages
}

func TestTsharkReadsEveryMessageAndAddress(t *testing.T) {
	for c, standard := range standards {
		t.Run(standard, func(t *testing.T) {
			t.Parallel()
			var transfers []mtp3.Message
			for _, m := range samples(c) {
				b, err := c.Append(nil, m)
				equal(t, err, nil)
				transfers = append(transfers, mtp3.Message{OPC: us, DPC: peer, Service: mtp3.SCCP, Data: b})
			}
			compare(t, c, captureOf(t, c, transfers), samples(c))
		})
	}
}

func TestTsharkReadsWhatTheRouterSends(t *testing.T) {
	for _, c := range []Codec{codecs[0], codecs[3]} {
		l := newLab(t, Options{Codec: c})
		equal(t, l.Send(Unitdata{Called: at(peer, 200), Calling: at(us, ourSSN), Data: counting(700)}), nil)
		l.hearManagement(append(appendNumber([]byte{3, byte(ourSSN)}, uint32(us), c.pointCodeSize()), 0)...)
		l.hear(request(UDT, at(us, 99)))
		l.prohibit(subsystem{far, 8})
		l.test(subsystem{far, 8})
		l.hearOctets(octets("01 0a0b0c 02 02 00 0242fe"))
		l.hearOctets(octets("04 010203 0a0b0c 00 00"))

		fields := strings.Fields(`sccp.message_type sccp.msg.reassembled.length sccpmg.message_type sccpmg.ssn sccpmg.pc
			sccpmg.member sccp.return_cause sccp.dlr sccp.slr sccp.refusal_cause _ws.expert.message`)
		var got []string
		for _, row := range tshark(t, c, captureOf(t, c, l.drain()), fields) {
			got = append(got, strings.Join(strings.Fields(strings.Join(row, " ")), " "))
		}
		equal(t, strings.Join(got, "; "), "0x11; 0x11; 0x11 700; "+ // three segments
			"0x09 0x01 241 2; 0x09 0x02 99 2; 0x0a 0x04; 0x09 0x03 8 3; "+ // SSA, SSP, the return, SST
			"0x03 0x0c0b0a 0x06; 0x05 0x0c0b0a 0x030201") // CREF, RLC
	}
}

// joined makes one capture of several, since tshark is slow to start.
func joined(t *testing.T, names string) []byte {
	cmd := exec.CommandContext(t.Context(), testenv.Program(t, "mergecap", "wireshark-common"), "-a", "-w", "-")
	for name := range strings.FieldsSeq(names) {
		cmd.Args = append(cmd.Args, testenv.Shared(t, "captures/"+name+".pcap"))
	}
	capture, err := cmd.Output()
	equal(t, err, nil)
	return capture
}

func TestCapturesDecodeAsInTshark(t *testing.T) {
	for c, names := range map[Codec]string{
		codecs[0]: "vectors-sccp vectors-tcap vectors-cap vectors-inap camel camel2",
		codecs[1]: "japan_tcap_over_m2pa",
	} {
		t.Run(standards[c], func(t *testing.T) {
			t.Parallel()
			capture := joined(t, names)
			var messages []Message
			for _, row := range tshark(t, c, capture, []string{"data.data"}, "--disable-protocol", "sccp", "-Ymtp3.service_indicator==3") {
				m, err := c.Decode(octets(row[0]))
				equal(t, err, nil)
				for _, a := range []Address{m.Called, m.Calling} {
					if b, _ := c.appendAddress(nil, a); !bytes.Contains(octets(row[0]), append([]byte{byte(len(b))}, b...)) {
						t.Errorf("an address of %s came back as %x", row[0], b)
					}
				}
				messages = append(messages, m)
			}
			compare(t, c, capture, messages)
			if slices.ContainsFunc(messages, func(m Message) bool { return m.Segmented }) {
				compareReassembly(t, c, capture, messages)
			}
		})
	}
}

func compareReassembly(t *testing.T, c Codec, capture []byte, messages []Message) {
	var r Reassembler
	var got [][]string
	for _, m := range messages {
		if whole, ok := r.Add(time.Time{}, peer, m); ok && m.isPart() {
			got = append(got, []string{fmt.Sprintf("%x", whole.Data)})
		}
	}
	equal(t, fmt.Sprint(got), fmt.Sprint(tshark(t, c, capture, []string{"data.data"}, "-Ysccp.msg.fragment.count>1")))
}

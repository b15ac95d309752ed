package decode

import (
	"encoding/json"
	"fmt"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/testenv"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/ber"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sccp"
	"github.com/tandem-gw/tandem/sigtran/tcap"
	"github.com/tandem-gw/tandem/testbed/internal/capture"
)

var (
	ssp = sccp.Address{Title: sccp.E164("441632960100"), SSN: 99, RouteOnTitle: true}
	scp = sccp.Address{PointCode: 2, HasPointCode: true, SSN: 99}
)

func national(digits string) isup.Number {
	return isup.Number{Digits: digits, Nature: isup.NatureNational, Plan: isup.PlanISDN}
}

func invoke(t *testing.T, op inap.Operation) tcap.Component {
	t.Helper()
	b, err := inap.CAP3.Append(nil, op)
	if err != nil {
		t.Fatal(err)
	}
	return tcap.Component{Type: tcap.Invoke, ID: 1, Op: tcap.LocalCode(int(op.Code())), Parameter: b}
}

func query(id uint32, c tcap.Component) sccp.Message {
	m := tcap.Message{
		Type: tcap.Begin, OTID: tcap.TransactionID{Value: id, Size: 1}, Components: []tcap.Component{c},
		Dialogue: tcap.DialoguePortion{PDU: tcap.AARQ, Context: inap.CAP3.Context()},
	}
	return sccp.Message{Type: sccp.UDT, Calling: ssp, Called: scp, Data: m.Append(nil)}
}

func reply(id uint32, c ...tcap.Component) sccp.Message {
	m := tcap.Message{Type: tcap.End, DTID: tcap.TransactionID{Value: id, Size: 1}, Components: c}
	return sccp.Message{Type: sccp.UDT, Calling: scp, Called: ssp, Data: m.Append(nil)}
}

func inTwo(m sccp.Message) (first, second sccp.Message) {
	m.Type, m.Hops, m.Segmented = sccp.XUDT, 15, true
	first, second = m, m
	first.Data, first.Segment = m.Data[:10], sccp.Segment{First: true, Remaining: 1}
	second.Data = m.Data[10:]
	return first, second
}

func overM3UA(t *testing.T, messages ...sccp.Message) (wrapped [][]byte) {
	t.Helper()
	for _, m := range messages {
		b, err := sccp.Codec{}.Append(nil, m)
		if err != nil {
			t.Fatal(err)
		}
		wrapped = append(wrapped, data(1, 2, mtp3.SCCP, b))
	}
	return wrapped
}

func TestADialogueAsText(t *testing.T) {
	trigger := &inap.InitialDP{ServiceKey: 10, Called: national("8001234567"), Extra: []inap.Extra{{Tag: ber.Context(57), Raw: unhex("9f39 02 aabb")}}}
	got, sum := printed(t, Options{}, overM3UA(t, query(1, invoke(t, trigger)), reply(1,
		tcap.Component{Type: tcap.Error, ID: 1, Error: tcap.LocalCode(12), Parameter: unhex("0a0102")},
		tcap.Component{Type: tcap.Invoke, ID: 2, Op: tcap.LocalCode(97), Parameter: unhex("3003 800101")},
		tcap.Component{Type: tcap.Result, ID: 3, Op: tcap.LocalCode(48), Parameter: unhex("8002 00c1")},
	))...)
	want := `     1  2026-03-01 12:00:00.000000  1 → 2  SCCP  UDT  ITU TCAP Begin  CAP v3 InitialDP  from unknown to 8001234567
        called party address                 point code: 2; SSN: 99; route on: SSN
        calling party address                global title: 441632960100; translation type: 0; plan: 1; nature: 4
                                             SSN: 99; route on: global title
        protocol class                       0
        transaction                          dialogue: 1; otid: 01; from: SSF
        dialogue portion                     PDU: dialogue request; context: 0.4.0.0.1.21.3.4
        Invoke 1                             InitialDP
          serviceKey                         10
          calledPartyNumber                  8001234567 (national)
          [57]                               aabb
     2  2026-03-01 12:00:01.000000  1 → 2  SCCP  UDT  ITU TCAP End  CAP v3 ReturnError TaskRefused (congestion), PlayTone, ReturnResult PromptAndCollectUserInformation
        called party address                 global title: 441632960100; translation type: 0; plan: 1; nature: 4
                                             SSN: 99; route on: global title
        calling party address                point code: 2; SSN: 99; route on: SSN
        protocol class                       0
        transaction                          dialogue: 1; dtid: 01; from: SCF
        ReturnError 1                        TaskRefused (congestion)
          parameter                          0a0102
        Invoke 2                             PlayTone
          [0]                                01
        ReturnResult 3                       PromptAndCollectUserInformation
          digitsResponse                     1#
`
	if got != want || sum.Malformed != 0 {
		t.Errorf("got %+v and\n%swant\n%s", sum, got, want)
	}
}

func TestADialogueAsJSON(t *testing.T) {
	got, _ := printed(t, Options{JSON: true}, overM3UA(t, query(1, invoke(t, &inap.ReleaseCall{})))...)
	for _, want := range []string{
		`"protocol":"SCCP","type":"UDT","cause":31,"carries":"ITU TCAP","application":"CAP v3","tcap":{"type":"Begin","otid":"01","dialogue":1,` +
			`"sender":"SCF","context":"0.4.0.0.1.21.3.4","components":[{"type":"Invoke","invoke_id":1,"code":"22","operation":"ReleaseCall",` +
			`"fields":[{"name":"cause","value":"31 (normal, unspecified)"}],"hex":"0402809f"}]},"parameters":[{"name":"called party address"`,
		`{"name":"data","hex":"62`,
	} {
		if !strings.Contains(got, want) {
			t.Errorf("got  %swant %s", got, want)
		}
	}
}

func TestFaultsInsideSCCPAreShown(t *testing.T) {
	cut := query(1, invoke(t, &inap.Continue{}))
	cut.Data = cut.Data[:20]
	returned := cut
	returned.Type, returned.Cause = sccp.UDTS, sccp.SubsystemFailure
	_, orphan := inTwo(cut)
	for want, m := range map[string]sccp.Message{
		"CAP v3 Connect MALFORMED":                          query(1, tcap.Component{Type: tcap.Invoke, Op: tcap.LocalCode(20), Parameter: unhex("3000")}),
		"UDT ITU TCAP Begin MALFORMED":                      cut,
		"UDTS returned: subsystem failure ITU TCAP Begin\n": returned,
		"XUDT last segment, without the earlier ones\n":     orphan,
	} {
		if got, _ := printed(t, Options{}, overM3UA(t, m)...); !strings.Contains(squeeze(got), want) {
			t.Errorf("got\n%swant %q", got, want)
		}
	}
}

func TestANumberFindsWholeDialogues(t *testing.T) {
	asks := func(id uint32, called string) sccp.Message {
		return query(id, invoke(t, &inap.InitialDP{Called: national(called)}))
	}
	first, second := inTwo(asks(2, "8007654321"))
	messages := overM3UA(t,
		asks(1, "8001234567"), first, second,
		reply(2, invoke(t, &inap.Connect{Destinations: []isup.Number{national("1632960002")}})),
		reply(1, invoke(t, &inap.Continue{})),
		asks(1, "8005550000"), reply(1))
	for want, filter := range map[string]capture.Filter{
		"[1 5]":   {Number: "+44 800 1234567"},
		"[2 3 4]": {Number: "1632960002"},
		"[]":      {Number: "800", Circuits: []isup.CIC{1}},
	} {
		out, _ := printed(t, Options{JSON: true, Filter: filter}, messages...)
		var frames []int
		for _, rec := range parse(t, out) {
			frames = append(frames, rec.Frame)
		}
		if fmt.Sprint(frames) != want {
			t.Errorf("%+v: got frames %v, want %s", filter, frames, want)
		}
	}
}

// tsharkNumbers are the fields that tshark has for numbers.
var tsharkNumbers = []string{
	"isup.called", "isup.calling", "isup.original_called_number", "isup.redirecting", "isup.generic_number",
	"isup.location_number", "e164.msisdn", "e212.imsi", "gsm_a.dtap.cld_party_bcd_num",
}

func TestCapturesHaveTsharksOperationsAndNumbers(t *testing.T) {
	tshark := testenv.Program(t, "tshark", "tshark")
	for _, name := range []string{"vectors-cap.pcap", "vectors-inap.pcap", "camel.pcap", "camel2.pcap"} {
		path := testenv.Shared(t, "captures/"+name)
		args := []string{"-n", "-r", path, "-o", "sccp.default_payload:tcap", "-o", "camel.tcap.ssn:146,152,200", "-T", "fields", "-e", "_ws.col.Info"}
		for _, field := range append([]string{"camel.local", "inap.code.local"}, tsharkNumbers...) {
			args = append(args, "-e", field)
		}
		theirs, err := exec.Command(tshark, args...).Output()
		if err != nil {
			t.Fatal(err)
		}
		var ours strings.Builder
		if _, err := Run(&ours, open(t, path), Options{JSON: true}); err != nil {
			t.Fatal(err)
		}
		rows, lines := slices.Collect(strings.Lines(string(theirs))), slices.Collect(strings.Lines(ours.String()))
		if len(rows) != len(lines) {
			t.Fatalf("%s: %d messages, and tshark has %d", name, len(lines), len(rows))
		}
		for i, row := range rows {
			if fault := disagreement(lines[i], strings.Split(strings.TrimSuffix(row, "\n"), "\t")); fault != "" {
				t.Errorf("%s, frame %d: %s", name, i+1, fault)
			}
		}
	}
}

func disagreement(line string, tshark []string) string {
	var rec struct {
		TCAP struct {
			Components []struct {
				Code, Operation string
				Fields          []struct{ Name, Value string }
			}
		}
	}
	if err := json.Unmarshal([]byte(line), &rec); err != nil {
		return err.Error()
	}
	var codes, values []string
	for _, c := range rec.TCAP.Components {
		if c.Operation == "" || !strings.Contains(strings.ToLower(tshark[0]), strings.ToLower(c.Operation)+" ") {
			return fmt.Sprintf("%q is not in %q", c.Operation, tshark[0])
		}
		codes = append(codes, c.Code)
		for _, f := range c.Fields {
			values = append(values, f.Value)
		}
	}
	// tshark takes the types of some extensions for further codes.
	if want := tshark[1] + tshark[2] + ","; !strings.HasPrefix(want, strings.Join(codes, ",")+",") {
		return fmt.Sprintf("codes %v, and tshark has %s", codes, want)
	}
	for _, number := range regexp.MustCompile(`\d+`).FindAllString(strings.Join(tshark[3:], " "), -1) {
		// A suffix will do: tshark skips two digits of a BCD number whose extension bit is clear.
		if !slices.ContainsFunc(values, regexp.MustCompile(`^(\d\d)?`+number+`( |$)`).MatchString) {
			return fmt.Sprintf("%s is not among %q", number, values)
		}
	}
	return ""
}

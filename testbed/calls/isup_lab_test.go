package calls_test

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

	"github.com/tandem-gw/tandem/internal/leg/trunk"
	"github.com/tandem-gw/tandem/internal/testenv"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// A trial is one row of a test list.
type trial struct {
	name  string
	edits []edit
	run   func(*lab)
}

func trunkKeys(lines ...string) (edits []edit) {
	for _, line := range lines {
		edits = append(edits, trunkKey(line))
	}
	return edits
}

// hairpin sends the switch's calls back to it, on another circuit.
var hairpin = edit{"to: [enum, voip]", "to: exchange"}

var isupFormats = map[isup.Variant]mtp3.Format{isup.ITU: mtp3.Bits14, isup.ANSI: mtp3.Bits24}

// runTrials also has tshark read all that the gateway has sent. Each of the filters must match some
// message. Circuits are taken lowest first.
func runTrials(t *testing.T, v isup.Variant, trials []trial, filters ...string) {
	var sent []isup.Message
	ran := 0
	for _, each := range trials {
		edits := append(trunkKeys("selection: lowest"), each.edits...)
		if v == isup.ANSI {
			edits = append(edits, edit{"point_code: 2", "point_code: 2\n  variant: ansi"}, edit{"44, area_code: 1632", "1, area_code: 202"})
		}
		t.Run(each.name, func(t *testing.T) {
			ran++
			inColdLab(t, func(l *lab) {
				l.Switch.copyTo(&sent)
				for _, reset := range slices.Clone(l.Switch.inbox) { // and not the blocks that follow them
					answer, _ := sim.Confirmation(l.Switch.On(reset.CIC).Expect(GRS).last)
					l.Switch.send(answer)
				}
				each.run(l)
				equal(l, "the alarms cleared", strings.Count(l.log.String(), "alarm cleared: "), strings.Count(l.log.String(), "alarm: "))
			}, edits...)
		})
	}
	if ran == len(trials) {
		t.Run("tshark", func(t *testing.T) { holdAgainstTshark(t, v, sent, filters) })
	}
}

func (x *exchange) copyTo(sent *[]isup.Message) {
	x.lab.pass(0)
	*sent = append(*sent, x.inbox...)
	receive := x.Receive
	x.Receive = func(to mtp3.PointCode, m isup.Message) {
		*sent = append(*sent, m)
		receive(to, m)
	}
	x.lab.pass(0)
}

func holdAgainstTshark(t *testing.T, v isup.Variant, sent []isup.Message, filters []string) {
	faults := `_ws.malformed || _ws.expert.severity >= "Warning" || !isup`
	args := []string{"-n", "-q", "-r", "-", "-o", "mtp3.standard:" + v.String(), "-z"}
	filters = append([]string{faults, "isup"}, filters...)
	cmd := exec.CommandContext(t.Context(), testenv.Program(t, "tshark", "tshark"), append(args, "io,stat,0,"+strings.Join(filters, ","))...)
	var stderr bytes.Buffer
	cmd.Stdin, cmd.Stderr = isupCapture(t, v, sent), &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("tshark: %v\n%s", err, &stderr)
	}
	// The table's one row has the frames and the bytes for each filter.
	_, row, _ := strings.Cut(string(out), "<>")
	row, _, _ = strings.Cut(row, "\n")
	cells := strings.Split(strings.ReplaceAll(row, " ", ""), "|")
	if len(cells) < 1+2*len(filters) || cells[1] != "0" || cells[3] != fmt.Sprint(len(sent)) {
		t.Fatalf("tshark does not read %d sound messages:\n%s", len(sent), out)
	}
	for i := 2; i < len(filters); i++ {
		if cells[1+2*i] == "0" {
			t.Errorf("tshark finds no message with %s", filters[i])
		}
	}
}

func isupCapture(t *testing.T, v isup.Variant, messages []isup.Message) *bytes.Buffer {
	var file bytes.Buffer
	w := pcapgo.NewWriter(&file)
	if err := w.WriteFileHeader(4096, layers.LinkTypeMTP3); err != nil {
		t.Fatal(err)
	}
	for i, m := range messages {
		data, err := v.Append(nil, m)
		if err != nil {
			t.Fatal(err)
		}
		packet := isupFormats[v].Append(nil, mtp3.Message{OPC: 2, DPC: 1, Service: mtp3.ISUP, Network: mtp3.National, Data: data})
		if len(packet) > 273 {
			t.Errorf("%s has %d octets, too many for a narrowband link", m.Type, len(packet))
		}
		info := gopacket.CaptureInfo{Timestamp: time.Unix(int64(i), 0), CaptureLength: len(packet), Length: len(packet)}
		if err := w.WritePacket(info, packet); err != nil {
			t.Fatal(err)
		}
	}
	return &file
}

var (
	maintenanceType, hardwareType = sim.Param(isup.ParamSupervisionType, 0), sim.Param(isup.ParamSupervisionType, 1)
	checkRequired, checkUpstream  = sim.Param(isup.ParamNatureOfConnection, 4), sim.Param(isup.ParamNatureOfConnection, 8)
	cotPassed, cotFailed          = sim.Param(isup.ParamContinuity, 1), sim.Param(isup.ParamContinuity, 0)
	userInitiated, netInitiated   = sim.Param(isup.ParamSuspendResume, 0), sim.Param(isup.ParamSuspendResume, 1)
	acmNoIndication               = sim.Param(isup.ParamBackwardCall, 0x12, 0x14)
	acmFree                       = sim.Param(isup.ParamBackwardCall, 0x16, 0x14)
	withoutCaller                 = isup.Param{Code: isup.ParamCallingPartyNumber}
)

func cpgEvent(e isup.Event) isup.Param { return sim.Param(isup.ParamEventInformation, byte(e)) }

func numberParam(code isup.Code, n isup.Number) isup.Param { return sim.Param(code, n.Append(nil)...) }

// plainNational is a number with no screening indicator.
func plainNational(digits string) isup.Number {
	return isup.Number{Digits: digits, Nature: isup.NatureNational, Plan: isup.PlanISDN}
}

func (l *lab) trunk() *trunk.Trunk { return l.gateway.Trunk("exchange") }

// ordered returns the first circuit of an order to the trunk.
func (l *lab) ordered(err error, cics []isup.CIC) *circuit {
	l.Helper()
	if err != nil {
		l.Fatal(err)
	}
	return l.Switch.On(cics[0])
}

func (l *lab) Block(reason trunk.Blocks, cics ...isup.CIC) *circuit {
	return l.ordered(l.trunk().Block(cics, reason), cics)
}

func (l *lab) Unblock(reason trunk.Blocks, cics ...isup.CIC) *circuit {
	return l.ordered(l.trunk().Unblock(cics, reason), cics)
}

func (l *lab) Reset(cics ...isup.CIC) *circuit { return l.ordered(l.trunk().Reset(cics), cics) }
func (l *lab) Query(cics ...isup.CIC) *circuit { return l.ordered(l.trunk().Query(cics), cics) }
func (l *lab) Check(cics ...isup.CIC) *circuit {
	return l.ordered(l.trunk().CheckContinuity(cics), cics)
}

// assertSeizable checks which circuits our calls can take.
func (l *lab) assertSeizable(want ...isup.CIC) {
	l.Helper()
	l.assertQuiet()
	equal(l, "the list of circuits that calls take", l.seizures(), fmt.Sprint(want))
}

// assertTakesCalls checks that the switch can use a circuit.
func (l *lab) assertTakesCalls(cic isup.CIC, params ...isup.Param) {
	l.Helper()
	l.busyAfter(l.Switch.Dial(cic, "1632960001", params...))
}

// busyAfter checks that the circuit's call reaches the phone, and returns its dialog.
func (l *lab) busyAfter(c *circuit) *dialog {
	l.Helper()
	d := l.Phone.ExpectInvite()
	invite := d.last
	d.Reply(486).last = invite
	c.ExpectRelease(17)
	return d
}

// seize places a call from the phone, as far as its IAM.
func (l *lab) seize(headers ...string) (*circuit, *dialog) {
	l.Helper()
	d := l.Phone.Dial("+441632960002", headers...)
	return l.Switch.ExpectIAM(), d
}

// complete answers a call of the phone's that has got as far as its IAM, and ends it.
func (l *lab) complete(c *circuit, d *dialog) {
	l.Helper()
	c.Ring().Send(ANM)
	d.Expect(180).Expect(200)
	l.assertTalking(c.voice(), l.Phone.voice())
	l.hangUp(c, d)
}

// connectThrough sets up an answered call through the hairpin.
func (l *lab) connectThrough() (in, out *circuit) {
	l.Helper()
	in = l.Switch.Dial(1, "1632960001")
	out = l.Switch.ExpectIAM().Ring().Send(ANM)
	return in.Expect(ACM).Expect(ANM), out
}

func (l *lab) clearThrough(in, out *circuit) {
	l.Helper()
	in.Release(16).Expect(RLC)
	out.ExpectRelease(16)
}

// Acknowledge takes a blocking or an unblocking, and confirms it.
func (c *circuit) Acknowledge(kind isup.Type, params ...isup.Param) *circuit {
	c.exchange.lab.Helper()
	c.Expect(kind).HasAll(params...)
	answers := map[isup.Type]isup.Type{isup.BLO: isup.BLA, isup.UBL: isup.UBA, isup.CGB: isup.CGBA, isup.CGU: isup.CGUA}
	return c.Send(answers[kind], c.last.Params...)
}

// ExpectRepeats takes a message at each short interval, then an alarm, and the message twice at the long one.
func (c *circuit) ExpectRepeats(kind isup.Type, short, long time.Duration) *circuit {
	l := c.exchange.lab
	l.Helper()
	for range long / short {
		c.Expect(kind)
		l.assertLogged("alarm: ", 0)
		l.expires(short)
	}
	l.assertLogged("alarm: ", 1)
	c.Expect(kind)
	l.expires(long)
	return c.Expect(kind)
}

func (c *circuit) HasAll(params ...isup.Param) *circuit {
	c.exchange.lab.Helper()
	for _, p := range params {
		c.Has(p)
	}
	return c
}

func (c *circuit) Without(code isup.Code) *circuit {
	c.exchange.lab.Helper()
	return c.Has(isup.Param{Code: code})
}

// HasOnly checks all the parameters of the last message, and their order.
func (c *circuit) HasOnly(params ...isup.Param) *circuit {
	c.exchange.lab.Helper()
	if !slices.EqualFunc(c.last.Params, params, func(a, b isup.Param) bool { return a.Code == b.Code && bytes.Equal(a.Value, b.Value) }) {
		c.exchange.lab.Errorf("%s has\n%x, want\n%x", c.last.Type, c.last.Params, params)
	}
	return c
}

func (c *circuit) Diagnostic(want ...byte) *circuit {
	c.exchange.lab.Helper()
	equal(c.exchange.lab, "the diagnostic", fmt.Sprintf("%x", sim.CauseOf(c.last).Diagnostic), fmt.Sprintf("%x", want))
	return c
}

func (c *circuit) Looped(want bool) *circuit {
	l := c.exchange.lab
	l.Helper()
	l.pass(0)
	equal(l, "the loop", l.relay.Path(c.voice()).Hears == c.voice(), want)
	return c
}

// ReturnTone lets a continuity check pass.
func (c *circuit) ReturnTone() *circuit {
	l := c.exchange.lab
	l.Helper()
	l.pass(0)
	equal(l, "the check tone", l.relay.Path(c.voice()).Testing, true)
	l.relay.ReturnTone(c.voice())
	l.pass(0)
	equal(l, "the check tone, once it is back", l.relay.Path(c.voice()).Testing, false)
	return c
}

// After checks that nothing is sent until a time has passed in full.
func (c *circuit) After(d time.Duration) *circuit {
	c.exchange.lab.Helper()
	c.exchange.lab.expires(d)
	return c
}

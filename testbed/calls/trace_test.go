package calls_test

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/internal/testenv"
	"github.com/tandem-gw/tandem/internal/trace"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/ber"
	"github.com/tandem-gw/tandem/sigtran/sccp"
	"github.com/tandem-gw/tandem/sigtran/tcap"
)

// newestCall returns the ID of the call that began last.
func (l *lab) newestCall() (newest call.ID) {
	l.pass(0)
	l.mu.Lock()
	defer l.mu.Unlock()
	for id := range l.calls {
		newest = max(newest, id)
	}
	return newest
}

func (l *lab) ladderOf(id call.ID) trace.Ladder {
	l.Helper()
	l.pass(0)
	ladder, ok := l.gateway.Tracer().Ladder(id)
	if !ok {
		l.Fatalf("call %v has no ladder", id)
	}
	return ladder
}

// rungs gives a line for each neighbour, such as "exchange: IAM> <ACM", where > is towards Tandem and
// ! marks a repeat. It leaves out the order between neighbours, since their legs may be on different loops.
func rungs(ladder trace.Ladder) string {
	var lines []string
	for i, party := range ladder.Parties {
		line := party.Name + ":"
		for _, step := range ladder.Steps {
			label := step.Label + map[bool]string{true: "!"}[step.Repeat]
			if step.Protocol == "SIP" || step.Protocol == "MGCP" {
				label = strings.Fields(step.Label)[0] + map[bool]string{true: "!"}[step.Repeat]
			}
			line += map[int]string{step.From: " " + label + ">", step.To: " <" + label}[i]
		}
		if party.Kind != trace.Tandem {
			lines = append(lines, line)
		}
	}
	slices.Sort(lines)
	return strings.Join(lines, "\n")
}

func (l *lab) assertLadder(id call.ID, lines ...string) trace.Ladder {
	l.Helper()
	ladder := l.ladderOf(id)
	slices.Sort(lines)
	if got, want := rungs(ladder), strings.Join(lines, "\n"); got != want {
		l.Errorf("the ladder is\n%s\nwant\n%s", got, want)
	}
	return ladder
}

const (
	tracedFromSwitch = "exchange: IAM> <ACM <ANM REL> <RLC"
	tracedToPhone    = "voip: <INVITE 180> 200> <ACK <BYE 200>"
)

func TestLadderOfALiveCallGrows(t *testing.T) {
	inLab(t, func(l *lab) {
		c := l.Switch.Dial(1, "1632960001")
		id := l.newestCall()
		l.pass(600 * time.Millisecond)
		ladder := l.assertLadder(id, "exchange: IAM>", "voip: <INVITE <INVITE!")
		equal(l, "live", ladder.Live, true)
		equal(l, "the parties", fmt.Sprint(ladder.Parties), "[{exchange switch PC 1} {Tandem tandem } {voip sip 127.0.0.3:5060}]")
		equal(l, "the IAM", ladder.Steps[0].Summary, "from 1632960999 to 1632960001")

		l.Phone.ExpectInvite().Reply(486)
		c.Expect(REL)
		l.pass(15 * time.Second)
		c.ExpectRelease(17)
		ladder = l.assertLadder(id, "exchange: IAM> <REL <REL! RLC>", "voip: <INVITE <INVITE! 486> <ACK")
		equal(l, "live, or short of its start", ladder.Live || ladder.StartLost, false)
		_, known := l.gateway.Tracer().Ladder(id.Next())
		equal(l, "a ladder of no call", known, false)
	})
}

// A tracedCall is a call that is played a step at a time, and the ladder that it should leave.
type tracedCall struct {
	id     call.ID
	steps  []func()
	want   []string
	digits string
	c      *circuit
	d      *dialog
}

func (l *lab) tracedFromSwitch(cic isup.CIC, digits string, busy bool) *tracedCall {
	t := &tracedCall{digits: digits, want: []string{tracedFromSwitch, tracedToPhone}}
	dial := func() { t.c, t.d, t.id = l.Switch.Dial(cic, digits), l.Phone.ExpectInvite().Reply(180), l.newestCall() }
	t.steps = []func(){dial, func() { t.d.Answer(); t.c.Expect(ACM).Expect(ANM) }, func() { t.c.Release(16).Expect(RLC) }, func() { t.d.ExpectBye() }}
	if busy {
		t.steps = []func(){dial, func() { t.d.Reply(486) }, func() { t.c.Expect(ACM).ExpectRelease(17) }}
		t.want = []string{"exchange: IAM> <ACM <REL RLC>", "voip: <INVITE 180> 486> <ACK"}
	}
	return t
}

func (l *lab) tracedFromPhone(digits string) *tracedCall {
	t := &tracedCall{digits: digits, want: []string{"exchange: <IAM ACM> ANM> <REL RLC>", "voip: INVITE> <100 <180 <200 ACK> BYE> <200"}}
	t.steps = []func(){
		func() { t.d, t.c, t.id = l.Phone.Dial("+44"+digits), l.Switch.ExpectIAM(), l.newestCall() },
		func() { t.c.Ring() }, func() { t.c.Send(ANM); t.d.Expect(180).Expect(200) }, func() { t.d.Bye() }, func() { t.c.ExpectRelease(16) },
	}
	return t
}

// The clock stands still, so nothing but their order tells the calls on a circuit apart.
func TestLaddersKeepConcurrentCallsApart(t *testing.T) {
	inLab(t, func(l *lab) {
		random, done := rand.New(rand.NewPCG(1, 2)), []*tracedCall{}
		var lanes [4]*tracedCall // the switch has circuits 3 and 4, and we take 1 and 2
		for n := 0; len(done) < 60; {
			i := random.IntN(len(lanes))
			if lanes[i] == nil && n < 60 {
				n++
				if lanes[i] = l.tracedFromPhone(fmt.Sprint(1632960100 + n)); i >= 2 {
					lanes[i] = l.tracedFromSwitch(isup.CIC(i+1), lanes[i].digits, random.IntN(3) == 0)
				}
			}
			if t := lanes[i]; t != nil {
				t.steps[0]()
				if t.steps = t.steps[1:]; len(t.steps) == 0 {
					done, lanes[i] = append(done, t), nil
				}
			}
		}
		for _, t := range done {
			for _, step := range l.assertLadder(t.id, t.want...).Steps {
				if step.Protocol == "SIP" && !strings.Contains(step.Text, t.d.CallID) || step.Label == "IAM" && !strings.HasSuffix(step.Summary, t.digits) {
					l.Errorf("the call to %s has a stranger's %s", t.digits, step.Label)
				}
			}
		}
	}, trunkKey("selection: lowest"))
}

func TestLadderEndsAtItsRLC(t *testing.T) {
	inLab(t, func(l *lab) {
		c, d := l.connectFromSwitch()
		crossed := l.newestCall()
		d.Bye()
		c.Expect(REL).Release(16).Expect(RLC).Send(RLC)
		c.Send(RSC).Expect(RLC)

		_, d = l.connectFromSwitch()
		reset := l.newestCall()
		c.Send(GRS, circuits(4)).Expect(GRA)
		d.ExpectBye()
		c.Send(isup.BLO).Expect(isup.BLA).Send(isup.UBL).Expect(isup.UBA)

		l.assertLadder(crossed, "exchange: IAM> <ACM <ANM <REL REL> <RLC RLC>", "voip: <INVITE 180> 200> <ACK BYE> <200")
		l.assertLadder(reset, "exchange: IAM> <ACM <ANM GRS>", tracedToPhone)
	})
}

func TestLaddersOfDualSeizures(t *testing.T) {
	inLab(t, func(l *lab) {
		// We control the even circuits, and so lose circuit 1 and keep circuit 2.
		d, ours := l.Phone.Dial("+441632960002"), l.newestCall()
		l.Switch.ExpectIAM()
		winner, theirs := l.Switch.Dial(1, "1632960001"), l.newestCall()
		second := l.Switch.ExpectIAM()
		l.Switch.Dial(second.cic, "1632960003")
		second.Ring().Release(17).Expect(RLC)
		d.Expect(180).Expect(486)
		l.Phone.ExpectInvite().Reply(404)
		winner.ExpectRelease(1)

		l.assertLadder(ours, "exchange: <IAM <IAM IAM> ACM> REL> <RLC", "voip: INVITE> <100 <180 <486 ACK>")
		l.assertLadder(theirs, "exchange: IAM> <REL RLC>", "voip: <INVITE 404> <ACK")
	}, trunkKey("selection: lowest"))
}

func TestLaddersOfTwoCallsWithOneCallID(t *testing.T) {
	inLab(t, func(l *lab) {
		d, refused := l.Phone.Prepare("+441632960002").Offer(l.Phone.sdp("18 G729/8000")).Expect(488), l.newestCall()
		d.Offer(l.Phone.sdp())
		l.Switch.ExpectIAM().Release(17).Expect(RLC)
		d.Expect(486)
		l.assertLadder(refused, "voip: INVITE> <488 ACK>")
		l.assertLadder(l.newestCall(), "exchange: <IAM REL> <RLC", "voip: INVITE> <100 <486 ACK>")
	})
}

func TestLaddersOfDialoguesThatNeverShowOurID(t *testing.T) {
	inLab(t, func(l *lab) {
		var ids []call.ID
		var ins []*transaction
		var servers []*dialog
		for _, ssn := range []sccp.SSN{241, 146} { // two peers, with one ID
			in := l.Switch.newTransaction(inap.CS1)
			in.ours.Value, in.local.SSN = 7, ssn
			in.Send(tcap.Begin, in.invoke([]inap.Operation{initialDP(10)})...)
			ids, ins, servers = append(ids, l.newestCall()), append(ins, in), append(servers, l.Phone.ExpectInvite())
		}
		servers[0].Reply(302, headers("Contact: <tel:+441632960003>"))
		ins[0].Expect("End Connect")
		servers[1].Reply(486)
		ins[1].Expect(releases)

		l.assertLadder(ids[0], "exchange: InitialDP> <Connect", "voip: <INVITE 302> <ACK")
		equal(l, "the protocol", l.assertLadder(ids[1], "exchange: InitialDP> <ReleaseCall", "voip: <INVITE 486> <ACK").Steps[0].Protocol, "INAP")
	}, triggers)
}

func TestLadderHasEverySegment(t *testing.T) {
	inLab(t, func(l *lab) {
		op := initialDP(10)
		op.Extra = []inap.Extra{{Tag: ber.Context(0x70), Raw: append([]byte{0x9f, 0x70, 0x82, 1, 0x2c}, make([]byte, 300)...)}}
		in := l.Switch.Begin(inap.CS1, op)
		l.Phone.ExpectInvite().Reply(486)
		in.Expect(releases)
		l.assertLadder(l.newestCall(), "exchange: XUDT> InitialDP> <ReleaseCall", "voip: <INVITE 486> <ACK")
	}, triggers)
}

func TestLadderJoinsTheCallsThatArePartOfOne(t *testing.T) {
	inLab(t, func(l *lab) {
		in, server := l.trigger(10)
		whole, invite := l.newestCall(), server.last
		c := l.assist(in, server.Answer())
		arrival := l.newestCall()
		back := server.SendBack(invite, "+441632960002")
		returned := l.newestCall()
		in.Expect("Continue DisconnectForwardConnection RequestReportBCSMEvent Connect")
		c.Release(16).Expect(RLC)
		server.ExpectReinvite("inactive")
		l.hangUp(l.connectFromSwitch()) // a stranger, on the same circuit
		in.Continue(request(inap.OCalledPartyBusy, 17))
		back.Expect(486)
		server.Bye()
		in.Expect(releases)

		for _, id := range []call.ID{whole, arrival, returned} {
			ladder := l.assertLadder(id,
				"exchange: InitialDP> <EstablishTemporaryConnection IAM> <CON <DisconnectForwardConnection, RequestReportBCSMEvent, Connect REL> <RLC EventReportBCSM> <ReleaseCall",
				"voip: <INVITE 200> <ACK <INVITE 200> <ACK INVITE> <100 <INVITE 200> <ACK <486 ACK> BYE> <200")
			equal(l, "the ladder's call", ladder.Call, whole.String())
		}
	}, triggers)
}

func TestLaddersOfCallsThatAskAnSCP(t *testing.T) {
	scpSetup{protocol: inap.CAP2}.run(t, func(l *scpLab) {
		connected := l.Ask("8001234567").newestCall()
		c, other, released := l.Switch.Dial(2, "8007654321"), l.Switch.ExpectBegin(inap.CAP2), l.newestCall()
		other.End(&inap.ReleaseCall{Cause: isup.Cause{Value: 21}})
		c.ExpectRelease(21)
		l.SCP.Continue(scpConnect("1632960004")).Expect("End")
		l.Converse("1632960004").CallerLeaves().dialog.ExpectBye()

		l.assertLadder(released, "exchange: IAM> <REL RLC>", "scp: <InitialDP ReleaseCall>")
		ladder := l.assertLadder(connected, tracedFromSwitch, "scp: <InitialDP Connect> <End", tracedToPhone)
		equal(l.lab, "the SCP", ladder.Parties[2], trace.Party{Name: "scp", Kind: trace.ServicePoint, Address: "PC 1 SSN 241"})
		equal(l.lab, "the protocol", ladder.Steps[1].Protocol, "CAP")
	})
}

func TestLaddersHaveTheirOwnMGCP(t *testing.T) {
	inTDMLab(t, "heartbeat: 1s", func(l *tdmLab) {
		var ids []call.ID
		for range 2 {
			c, d := l.connectFromSwitch()
			ids = append(ids, l.newestCall())
			l.Wait(3*time.Second).hangUp(c, d)
		}
		for _, id := range ids {
			l.assertLadder(id, tracedFromSwitch, tracedToPhone, "MGW 127.0.0.2: <CRCX 200> <DLCX 200>")
		}
	})
}

var smallRing = section("trace: {size: 1MB}")

// flood puts some 1.5 MB of one method through the gateway.
func (l *lab) flood(method sipua.Method, status sipua.Status) {
	for range 50 {
		d := l.Guest.Prepare("+441632960002")
		d.Request(method, headers("Subject: "+strings.Repeat("x", 30000)))
		d.Expect(status)
	}
}

func TestLadderSaysThatItsStartIsLost(t *testing.T) {
	inLab(t, func(l *lab) {
		l.hangUp(l.connectFromSwitch())
		gone := l.newestCall()
		c, d := l.connectFromSwitch()
		long := l.newestCall()
		l.flood(sipua.OPTIONS, 200)
		l.pass(time.Hour)
		l.assertLadder(gone, tracedFromSwitch, tracedToPhone)

		l.flood(sipua.INFO, 481)
		equal(l, "the start is lost", l.assertLadder(long).StartLost, true)
		l.hangUp(c, d)
		l.hangUp(l.connectFromSwitch())
		equal(l, "the start is lost", l.assertLadder(long, "exchange: REL> <RLC", "voip: <BYE 200>").StartLost, true)
		equal(l, "the start is lost", l.assertLadder(l.newestCall(), tracedFromSwitch, tracedToPhone).StartLost, false)
		equal(l, "the oldest call is unknown", errors.Is(l.gateway.Tracer().WritePcap(io.Discard, gone), trace.ErrUnknownCall), true)
	}, smallRing)
}

func TestTraceCanBeTurnedOff(t *testing.T) {
	inLab(t, func(l *lab) {
		l.hangUp(l.connectFromSwitch())
		equal(l, "the error", l.gateway.Tracer().WritePcap(io.Discard, l.newestCall()), trace.ErrOff)
		equal(l, "the tap is in use", l.gateway.Tracer().On(), false)
	}, section("trace: {size: 0}"))
}

// traceInWireshark gives each packet's first field that is set, with commas between.
func traceInWireshark(t *testing.T, file []byte, fields ...string) string {
	t.Helper()
	args := strings.Fields("-n -r - -T fields")
	for _, field := range fields {
		args = append(args, "-e", field)
	}
	tshark := exec.Command(testenv.Program(t, "tshark", "tshark"), args...)
	tshark.Stdin = bytes.NewReader(file)
	out, err := tshark.Output()
	if err != nil {
		t.Fatal(err)
	}
	var packets []string
	for line := range strings.Lines(string(out)) {
		packets = append(packets, cmp.Or(strings.Split(strings.TrimSuffix(line, "\n"), "\t")...))
	}
	return strings.Join(packets, ", ")
}

func TestPcapOfACallIsItsLadderWithoutSecrets(t *testing.T) {
	const secret = "c2VjcmV0c2VjcmV0c2VjcmV0c2VjcmV0c2VjcmV0"
	for keys, shown := range map[string]int{"{}": 0, "{show_secrets: true}": 2} {
		var file bytes.Buffer
		inLab(t, func(l *lab) {
			c, other := l.connectFromSwitch()
			offer := l.Phone.sdp()
			offer.Body = append(offer.Body, "a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:"+secret+"\r\n"...)
			d := l.Phone.Prepare("+441632960002").Offer(with(offer, `Authorization: Digest response="`+secret+`"`))
			l.Switch.ExpectIAM().Ring().Release(17).Expect(RLC)
			d.Expect(180).Expect(486)
			l.hangUp(c, other)
			equal(l, "the error", l.gateway.Tracer().WritePcap(&file, l.newestCall()), nil)
			equal(l, "the secrets in the file", strings.Count(file.String(), secret), shown)
			equal(l, "the secrets in the ladder", strings.Count(fmt.Sprint(l.ladderOf(l.newestCall())), secret), 2*shown)
		}, section("trace: "+keys))
		if shown > 0 {
			continue
		}
		got := strings.Split(traceInWireshark(t, file.Bytes(), "_ws.malformed", "isup.message_type", "sip.Status-Code", "sip.Method"), ", ")
		if slices.Sort(got); strings.Join(got, " ") != "1 100 12 16 180 486 6 ACK INVITE" {
			t.Errorf("tshark reads %v", got)
		}
	}
}

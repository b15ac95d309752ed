package calls_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/ber"
	"github.com/tandem-gw/tandem/sigtran/tcap"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// These targets reach what the legs make of a message that their codec has let through. Whatever a
// neighbour sends, there must be no panic, each call must have its record, and nothing may be left.

// abandon has the switch reset its circuits and confirm what it is sent, while the phone answers only probes.
func (l *lab) abandon() {
	wait := time.Minute
	for round := range 100 {
		if round == 1 {
			l.Switch.send(isup.Message{Type: GRS, CIC: 1, Params: []isup.Param{sim.Param(isup.ParamRangeAndStatus, 3)}})
		}
		l.pass(wait)
		l.mu.Lock()
		unread, probes := l.Switch.inbox, slices.DeleteFunc(l.Phone.inbox, func(m *sipua.Message) bool { return m.Method != sipua.OPTIONS || m.Status != 0 })
		l.Switch.inbox, l.Switch.tcap, l.Phone.inbox, l.Guest.inbox = nil, nil, nil, nil
		l.mu.Unlock()
		for _, m := range unread {
			if answer, needed := sim.Confirmation(m); needed {
				l.Switch.send(answer)
			}
		}
		wait = time.Minute
		for _, m := range probes {
			l.Phone.Respond(m, 200)
			wait = 3 * time.Second // to catch the next in time, if this one has lapsed
		}
		if c := l.gateway.Census(); len(unread)+len(probes)+c.Calls+c.Dialogues+c.SIP.Sessions == 0 && !c.SIP.Unsettled {
			return
		}
	}
}

// FuzzFromPeer sends messages, which form feeds separate, into a call that is ringing or answered.
func FuzzFromPeer(f *testing.F) {
	const (
		sdp      = "Content-Type: application/sdp\n\nv=0\nc=IN IP4 127.0.0.3\nm=audio 6000 RTP/AVP 8 101\na=rtpmap:101 telephone-event/8000\n"
		via      = " SIP/2.0\nVia: SIP/2.0/UDP 127.0.0.3;rport;branch=z9hG4bK"
		response = "\nVia: $via\nFrom: $gateway\nTo: $phone\nCall-ID: $call\nCSeq: $cseq\n"
		inDialog = "\nFrom: $phone\nTo: $gateway\nCall-ID: $call\nCSeq: "
		contact  = "Contact: <sip:a@127.0.0.3>\n"
	)
	f.Add(false, "INVITE sip:+441632960002;npdi;rn=+441632950000@127.0.0.1;user=phone"+via+"1\nFrom: <sip:+441632960888@h;oli=62>;tag=1\nTo: <tel:2>\n"+
		"Call-ID: 2\nCSeq: 1 INVITE\nMax-Forwards: 9\nSupported: 100rel, timer\nSession-Expires: 90;refresher=uas\nExpires: 30\nPrivacy: id\n"+
		"P-Asserted-Identity: <tel:+441632960777;cpc=payphone>\nDiversion: <tel:+441632960666>;reason=no-answer;counter=2\nResource-Priority: ets.0\n"+
		"User-to-User: 0441;encoding=hex\nRecord-Route: <sip:voip.example;lr>\n"+contact+sdp)
	f.Add(false, "SIP/2.0 183 Early"+response+"Require: 100rel\nRSeq: 1\nP-Early-Media: sendonly\n"+contact+sdp+
		"\fSIP/2.0 200 OK"+response+"Session-Expires: 90;refresher=uac\nAllow: UPDATE\n"+contact+sdp)
	f.Add(false, "SIP/2.0 302 Moved"+response+"Contact: <sip:+441632960003@voip.example>;q=0.5, <tel:+441632960004>\n\n")
	f.Add(false, "SIP/2.0 422 Short"+response+"Min-SE: 3600\nRetry-After: 5\nReason: Q.850;cause=17\nWarning: 304 h \"no\"\n\n")
	f.Add(true, "INFO sip:h"+via+"2"+inDialog+"2 INFO\nContent-Type: application/dtmf-relay\n\nSignal=5\nDuration=160\n"+
		"\fUPDATE sip:h"+via+"3"+inDialog+"3 UPDATE\n"+sdp+"a=sendonly\n\fPRACK sip:h"+via+"4"+inDialog+"4 PRACK\nRAck: 1 1 INVITE\n\n")
	f.Add(true, "INVITE sip:h"+via+"5"+inDialog+"2 INVITE\n"+contact+sdp+"m=image 6002 udptl t38\na=T38FaxVersion:0\n"+
		"\fBYE sip:h"+via+"6"+inDialog+"3 BYE\nContent-Type: application/isup;version=itu-t92+\n\n\x0c\x02\x00\x02\x80\x90")
	f.Fuzz(func(t *testing.T, answered bool, script string) {
		inLab(t, func(l *lab) {
			l.Switch.Dial(1, "1632960001")
			d := l.Phone.ExpectInvite()
			fill := strings.NewReplacer("\n", "\r\n", "$via", d.last.Header("Via"), "$cseq", d.last.Header("CSeq"),
				"$call", d.CallID, "$gateway", d.To, "$phone", d.From)
			if answered {
				d.Answer()
			}
			for message := range strings.SplitSeq(script, "\n\f") {
				l.Phone.Send([]byte(fill.Replace(message + "\n")))
			}
			l.abandon()
		})
	})
}

var fuzzedProtocols = []inap.Protocol{inap.CS1, inap.CS2, inap.CAP2, inap.CAP3, inap.CAP4}

// addOperations seeds each protocol with what it has of these, each as its code and then its argument.
func addOperations(f *testing.F, operations ...inap.Operation) {
	for i, p := range fuzzedProtocols {
		var script []byte
		for _, op := range operations {
			if argument, err := p.Append(nil, op); err == nil {
				script = append(append(script, byte(op.Code()), byte(len(argument))), argument...)
			}
		}
		f.Add(uint8(i), script)
	}
}

// perform invokes the operations of such a script, each in a message of its own.
func (t *transaction) perform(script []byte, between func()) {
	for len(script) >= 2 {
		code, end := int(script[0]), min(len(script), 2+int(script[1]))
		argument, _, _ := ber.Read(script[2:end])
		kind := tcap.Continue
		if t.theirs.Size == 0 {
			kind = tcap.Begin
		}
		t.invokes = t.invokes%100 + 1
		t.Send(kind, tcap.Component{Type: tcap.Invoke, ID: t.invokes, Op: tcap.LocalCode(code), Parameter: argument.Raw})
		between()
		script = script[end:]
	}
}

// answerAll has the phone answer the INVITEs that wait for it.
func (l *lab) answerAll(answer func(*sim.Dialog)) {
	l.mu.Lock()
	unread := l.Phone.inbox
	l.Phone.inbox = nil
	l.mu.Unlock()
	for _, m := range unread {
		if m.Method == sipua.INVITE && m.Status == 0 {
			answer(l.Phone.Take(m))
		}
	}
}

func FuzzFromSCP(f *testing.F) {
	message := inap.Announcement{Messages: []int{shortMessage}}
	addOperations(f, scpArm(stopAt(inap.OAnswer, inap.CalledLeg), tellOf(inap.ODisconnect, inap.CalledLeg)), scpConnect("1632960001"), scpContinue, scpRelease(16))
	addOperations(f, &inap.ConnectToResource{}, &inap.PlayAnnouncement{Announcement: message}, &inap.DisconnectForwardConnection{}, &inap.ResetTimer{Timer: time.Minute})
	addOperations(f, &inap.ApplyCharging{MaxDuration: time.Minute}, allInformation, &inap.ActivityTest{}, scpContinue)
	addOperations(f, &inap.CallGap{ServiceKey: new(20), Duration: time.Minute, Interval: time.Second}, &inap.ConnectToResource{}, scpPrompt(1, 4))
	f.Fuzz(func(t *testing.T, protocol uint8, script []byte) {
		scpSetup{protocol: fuzzedProtocols[int(protocol)%len(fuzzedProtocols)]}.run(t, func(l *scpLab) {
			l.Ask("8001234567").SCP.perform(script, func() {
				l.Press("1#").answerAll(func(d *sim.Dialog) { d.Reply(200, l.Phone.sdp()) })
			})
			l.abandon()
		})
	})
}

func FuzzFromSwitch(f *testing.F) {
	addOperations(f, initialDP(10), request(inap.OCalledPartyBusy, 17))
	addOperations(f, initialDP(12), notice(inap.OAnswer, inap.CalledLeg), notice(inap.ODisconnect, inap.CalledLeg))
	f.Fuzz(func(t *testing.T, protocol uint8, script []byte) {
		inLab(t, func(l *lab) {
			in := l.Switch.newTransaction(fuzzedProtocols[int(protocol)%len(fuzzedProtocols)])
			in.perform(script, func() {
				l.answerAll(func(d *sim.Dialog) { d.SendBack("sip:+441632960002@127.0.0.1") })
				if len(l.Switch.tcap) > 0 {
					in.take(func(received) bool { return true })
				}
			})
			l.abandon()
		}, triggers)
	})
}

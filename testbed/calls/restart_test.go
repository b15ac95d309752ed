package calls_test

import (
	"context"
	"encoding/hex"
	"fmt"
	"maps"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/record"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

func (l *lab) journalPath() string { return filepath.Join(l.gateway.Config().DataDir, "journal") }

// journalNow returns what SIGKILL would leave.
func (l *lab) journalNow() []byte {
	l.Helper()
	data, err := os.ReadFile(l.journalPath())
	if err != nil {
		l.Fatal(err)
	}
	return data
}

// crash kills the gateway 100 ms from now, and starts another.
func (l *lab) crash(edits ...edit) {
	l.Helper()
	l.pass(100 * time.Millisecond)
	l.crashWith(l.journalNow(), edits...)
}

func (l *lab) crashWith(journal []byte, edits ...edit) {
	l.Helper()
	l.gateway.Close()
	if err := os.WriteFile(l.journalPath(), journal, 0o600); err != nil {
		l.Fatal(err)
	}
	l.startAgain(edits...)
}

func (l *lab) startAgain(edits ...edit) {
	l.Helper()
	l.relay.Clear()
	l.pass(time.Second)
	l.rewrite(edits)
	cfg, err := l.readConfig()
	if err != nil {
		l.Fatal(err)
	}
	l.startGateway(cfg)
	l.pass(0)
}

// expectResets confirms the resets that have come, which must be of these circuits.
func (l *lab) expectResets(want ...isup.CIC) {
	l.Helper()
	var got []isup.CIC
	for len(got) < len(want) {
		m := l.Switch.take("reset", func(m isup.Message) bool { return m.Type == GRS || m.Type == RSC })
		value, _ := m.Get(isup.ParamRangeAndStatus)
		r, _ := isup.ParseRange(value)
		for i := range max(1, r.Count) {
			got = append(got, m.CIC+isup.CIC(i))
		}
		answer, _ := sim.Confirmation(m)
		l.Switch.send(answer)
	}
	equal(l, "the circuits that are reset", fmt.Sprint(got), fmt.Sprint(want))
}

func (l *lab) storedCalls() []record.Record {
	l.Helper()
	l.pass(2 * time.Second)
	page, err := l.gateway.Records().Search(l.Context(), record.Filter{}, 0, 0)
	if err != nil {
		l.Fatal(err)
	}
	return page.Records
}

// expectCheck takes the refresh that follows a restart.
func (d *dialog) expectCheck() *dialog {
	d.phone.lab.Helper()
	d.phone.lab.pass(12 * time.Second)
	return d.ExpectReinvite("sendrecv")
}

func TestCallsOutlastACrash(t *testing.T) {
	for _, protocol := range []sipua.Protocol{sipua.UDP, sipua.TCP} {
		inLab(t, func(l *lab) {
			l.Phone = l.phoneAt(protocol, "127.0.0.3:5060")
			began := time.Now()
			in := l.Switch.Dial(3, "1632960001")
			callee := l.Phone.ExpectInvite().Answer()
			in.Expect(CON)
			caller := l.Guest.Dial("+441632960002")
			out := l.Switch.ExpectIAM().Send(ANM)
			caller.Expect(200)
			ids := slices.Sorted(maps.Keys(l.calls))
			port, lastSeq := l.relay.Path(l.Phone.voice()).Local, callee.last.CSeq

			for range 2 {
				l.crash()
				l.assertTalking(in.voice(), l.Phone.voice())
				l.assertTalking(out.voice(), l.Guest.voice())
				equal(l, "the port", l.relay.Path(l.Phone.voice()).Local, port)
				l.expectResets(2, 4)
				c := l.gateway.Census()
				equal(l, "calls, circuits and dialogs", fmt.Sprint(c.Calls, c.Circuits.Busy, c.Circuits.Idle, c.SIP.Sessions), "2 2 2 2")
				callee.expectCheck()
				caller.ExpectReinvite("sendrecv")
				equal(l, "the CSeq has risen", callee.last.CSeq > lastSeq, true)
				lastSeq = callee.last.CSeq
			}
			l.hangUp(in, callee)
			caller.Bye()
			out.ExpectRelease(16)
			records := l.storedCalls()
			equal(l, "the records", len(records), 2)
			for i, r := range records {
				equal(l, "a record", fmt.Sprint(r.ID, r.Started.Equal(began), r.Called, r.Cause), fmt.Sprint(ids[1-i], true, []string{"+441632960002", "+441632960001"}[i], call.NormalClearing))
			}
		}, stored(t), edit{"address: 127.0.0.3,", "address: 127.0.0.3, transport: " + strings.ToLower(string(protocol)) + ","})
	}
}

func TestARestoredCallHasItsLatestMedia(t *testing.T) {
	inLab(t, func(l *lab) {
		c, d := l.connectFromPhone()
		l.pass(time.Second)
		moved := netip.MustParseAddrPort("127.0.0.3:7000")
		d.Offer(sim.SDP(moved, sim.PCMU)).Expect(200)
		l.crash()
		l.expectResets(2, 3, 4)
		l.assertTalking(c.voice(), moved)
		equal(l, "the codec", l.relay.Path(moved).Stream.Codec, call.PCMU)
		d.Offer(l.Phone.sdp()).Expect(200)
		l.assertTalking(c.voice(), l.Phone.voice())
		l.hangUp(c, d)
	}, stored(t))
}

func TestARestoredSessionTimerEndsACall(t *testing.T) {
	inLab(t, func(l *lab) {
		d := l.Phone.Dial("+441632960002", "Supported: timer", "Session-Expires: 90;refresher=uac")
		c := l.Switch.ExpectIAM().Send(ANM)
		d.Expect(200)
		l.crash()
		l.expectResets(2, 3, 4)
		l.pass(12 * time.Second)
		refresh := d.Receive(sipua.INVITE, 0).Header("Session-Expires", "90;refresher=uas").last
		l.Phone.Send(refresh.Response(200, "", with(l.Phone.sdp(), "Session-Expires: 90;refresher=uas")))
		d.Receive(sipua.ACK, 0)
		l.pass(60 * time.Second)
		d.ExpectBye()
		c.ExpectRelease(102)
	}, stored(t))
}

func TestACallThatCannotBeRestoredIsReleased(t *testing.T) {
	check := func(test func(*lab, *circuit, *dialog)) {
		inLab(t, func(l *lab) {
			d := l.Guest.Dial("+441632960002")
			c := l.Switch.ExpectIAM().Send(ANM)
			test(l, c, d.Expect(200))
			d.ExpectBye()
			records := l.storedCalls()
			equal(l, "the records", fmt.Sprint(len(records), records[0].Cause, " ", records[0].ReleasedBy), "1 41 gateway")
		}, stored(t))
	}
	check(func(l *lab, c *circuit, _ *dialog) {
		l.crash(edit{"name: guest", "name: other"})
		c.ExpectRelease(41)
		l.expectResets(2, 3, 4)
	})
	check(func(l *lab, _ *circuit, _ *dialog) {
		l.crash(edit{"circuits: 1-4", "circuits: 2-4"})
		l.expectResets(2, 3, 4)
	})
	check(func(l *lab, _ *circuit, _ *dialog) {
		l.relay.SetFull(true)
		l.crash()
		l.expectResets(1, 2, 3, 4)
	})
}

func TestACallThatEndedAheadOfTheJournal(t *testing.T) {
	for _, noticedBy := range []string{"the phone", "the switch"} {
		inLab(t, func(l *lab) {
			c, d := l.connectFromSwitch()
			l.pass(time.Second)
			stale := l.journalNow()
			l.hangUp(c, d)
			l.records = nil // the store has it, and must refuse the second
			l.crashWith(stale)
			l.expectResets(2, 3, 4)
			if noticedBy == "the phone" {
				l.pass(12 * time.Second)
				l.Phone.Respond(d.Receive(sipua.INVITE, 0).last, 481)
				d.Receive(sipua.ACK, 0).ExpectBye()
				c.Expect(REL).Send(RLC)
			} else {
				l.Switch.Dial(1, "1632960001")
				d.ExpectBye()
				l.Phone.ExpectInvite().Reply(486)
				c.ExpectRelease(17)
			}
			records := l.storedCalls()
			equal(l, "the cause in its record", records[len(records)-1].Cause, call.NormalClearing)
			equal(l, "the records", len(records), len(l.calls))
		}, stored(t))
	}
}

func TestARecordThatOnlyTheJournalHas(t *testing.T) {
	inLab(t, func(l *lab) {
		l.hangUp(l.connectFromSwitch())
		l.pass(100 * time.Millisecond)
		journal, dir := l.journalNow(), l.gateway.Config().DataDir
		l.gateway.Close()
		if err := os.Remove(filepath.Join(dir, "tandem.db")); err != nil {
			l.Fatal(err)
		}
		for range 2 {
			l.crashWith(journal)
			l.expectResets(1, 2, 3, 4)
			records := l.storedCalls()
			equal(l, "the records", fmt.Sprint(len(records), records[0].ID, records[0].Cause), fmt.Sprint(1, l.lastRecord().ID, 16))
		}
	}, stored(t))
}

func TestAnUpgradeReleasesOnlyUnansweredCalls(t *testing.T) {
	inLab(t, func(l *lab) {
		c, d := l.connectFromSwitch()
		unanswered := l.Guest.Dial("+441632960002")
		ringing := l.Switch.ExpectIAM().Ring()
		left := make(chan struct{})
		go func() {
			l.gateway.Leave(context.Background())
			close(left)
		}()
		unanswered.Expect(180).Expect(503)
		ringing.ExpectRelease(41)
		<-left
		l.startAgain()
		l.expectResets(2, 3, 4)
		l.assertTalking(c.voice(), l.Phone.voice())
		l.hangUp(c, d)
		equal(l, "the records", len(l.storedCalls()), 2)
	}, stored(t))
}

func TestAServicesCallOutlastsACrash(t *testing.T) {
	inLab(t, func(l *lab) {
		l.addSubscriber(aliceDigits, "", "")
		l.forwardAll(aliceDigits, "+441632960011")
		d := l.Phone.Dial("+44" + aliceDigits)
		c := l.Switch.ExpectIAM().Send(ANM)
		d.Expect(200)
		for range 2 {
			l.crash()
			l.expectResets(2, 3, 4)
			l.assertTalking(c.voice(), l.Phone.voice())
		}
		equal(l, "the records so far", len(l.records), 0)
		l.hangUp(c, d)
		equal(l, "the records", fmt.Sprint(l.accounts()), "[sip>internal +447009000001>+441632960011 [it] internal>trunk +441632960011>+441632960011 []]")
	}, hosting(t, "type: subscribers")...)
}

func TestACallThatASwitchHasSentUsOutlastsACrash(t *testing.T) {
	inLab(t, func(l *lab) {
		in, server := l.trigger(10)
		server.Answer()
		in.Expect("End Connect")
		c := l.Switch.Dial(1, "1632960900").Expect(CON)
		server.ExpectReinvite("sendrecv")
		l.crash()
		l.expectResets(2, 3, 4)
		l.assertTalking(c.voice(), l.Phone.voice())
		l.hangUp(c, server)
	}, stored(t), triggers, edit{"in:\n", "in:\n  temporary_connection: false\n"})
}

func TestACrashAbortsASwitchsDialogue(t *testing.T) {
	inLab(t, func(l *lab) {
		in, server := l.trigger(10)
		c := l.assist(in, server.Answer())
		l.crash()
		l.pass(time.Second)
		in.Expect("Abort")
		server.ExpectBye()
		c.ExpectRelease(41)
		l.expectResets(2, 3, 4)
	}, stored(t), triggers)
}

func TestAnAbortThatFoundNoLinkOutlastsASecondCrash(t *testing.T) {
	inLab(t, func(l *lab) {
		in, server := l.trigger(10)
		l.assist(in, server.Answer())
		l.cable.setCut(true)
		l.crash()
		server.ExpectBye()
		l.pass(time.Minute)
		journal := l.journalNow()
		l.cable.setCut(false) // with no time for this process to connect again
		l.crashWith(journal)
		l.pass(time.Second)
		in.Expect("Abort")
		l.expectResets(1, 2, 3, 4)
		l.crash() // and now it is not sent again
		l.pass(time.Second)
		l.expectResets(1, 2, 3, 4)
	}, stored(t), triggers)
}

func TestACrashAbortsAnSCPsDialogue(t *testing.T) {
	scpSetup{protocol: inap.CAP2}.run(t, func(l *scpLab) {
		l.Ask("8001234567").SCP.Continue(scpArm(tellOf(inap.ODisconnect, 1)), scpConnect("1632960001"))
		l.Converse("1632960001").crash()
		l.pass(time.Second)
		l.expectResets(2, 3, 4)
		l.ExpectBothReleased(41).SCP.Expect("Abort")
	}, stored(t))
	scpSetup{protocol: inap.CAP2}.run(t, func(l *scpLab) {
		l.Ask("8001234567").SCP.Continue(scpArm(tellOf(inap.OAnswer, 2)), scpConnect("1632960001"))
		l.Converse("1632960001").ExpectEvent(eventLast, tellOf(inap.OAnswer, 2), 0).crash()
		l.expectResets(2, 3, 4)
		l.assertConnected()
		l.HangUp()
	}, stored(t))
}

func TestMGCPConnectionIsAdopted(t *testing.T) {
	inTDMLab(t, noHeartbeat, func(l *tdmLab) {
		c, d := l.connectFromSwitch()
		l.pass(0)
		farEnd := l.relay.Path(l.Phone.voice()).Hears
		l.connections["ds/2@mgw"] = &tdmConnection{call: "1", id: "99"}
		l.crash()
		l.Wait(time.Second).ExpectBlocked()
		equal(l.lab, "the connections", len(l.connections), 1)
		l.assertTalking(farEnd, l.Phone.voice())
		l.hangUp(c, d)
	}, stored(t))
}

// The file has an SRTP call from circuit 1 to the phone. It is never to be made again.
func TestJournalOfVersion1(t *testing.T) {
	inLab(t, func(l *lab) {
		text, err := os.ReadFile("testdata/version1.journal.hex")
		journal, badHex := hex.DecodeString(strings.Join(strings.Fields(string(text)), ""))
		if err != nil || badHex != nil {
			l.Fatal(err, badHex)
		}
		l.crashWith(journal)
		l.expectResets(2, 3, 4)
		c := l.Switch.On(1)
		l.assertTalking(c.voice(), l.Phone.voice())
		equal(l, "the phone's key", l.Phone.stream().SRTP.Remote, phonesKey)
		c.Release(16).Expect(RLC)
		bye := l.Phone.take("BYE", func(m *sipua.Message) bool { return m.Method == sipua.BYE })
		l.Phone.Respond(bye, 200)
		r := l.lastRecord()
		equal(l, "the BYE", fmt.Sprint(bye.URI, " ", bye.CSeq, bye.CallID == r.To.CallID), "sip:127.0.0.3:5060;transport=udp 1002 true")
		equal(l, "the record", fmt.Sprint(r.Caller, r.Called, r.From.Circuit, r.Answered.Sub(r.Started), r.ID.Time().Equal(r.Started)), "+441632960999 +441632960001 1 1s true")
	}, stored(t), phoneKeys("srtp: required"))
}

package calls_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/media/mgcp"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// noHeartbeat keeps audits out of a test's ladder.
const noHeartbeat = "heartbeat: 24h"

func refusing(verb mgcp.Verb, code mgcp.Code) func(mgcp.Message) mgcp.Code {
	return func(m mgcp.Message) mgcp.Code { return map[mgcp.Verb]mgcp.Code{verb: code}[m.Verb] }
}

func TestMGCPGivesEachCallAConnection(t *testing.T) {
	inTDMLab(t, noHeartbeat+", packet_time: 30ms, rtp: 127.0.0.9:10000", func(l *tdmLab) {
		for _, connect := range []func() (*circuit, *dialog){l.connectFromSwitch, l.connectFromPhone} {
			c, d := connect()
			crcx := l.ExpectMGCP(fmt.Sprint("CRCX ", c.cic))[0]
			equal(l.lab, "the options", mgcpParam(crcx, mgcp.LocalOptions), "p:30, a:PCMA, s:off")
			equal(l.lab, "the mode", mgcpParam(crcx, mgcp.ConnectionMode), "sendrecv")
			equal(l.lab, "our description", strings.Join(crcx.SDP[3:6], "|"), fmt.Sprintf("c=IN IP4 127.0.0.9|t=0 0|m=audio %d RTP/AVP 8", 10000+2*c.cic))
			equal(l.lab, "the packet time", l.relay.Path(c.voice()).Stream.PacketTime, 30*time.Millisecond)
			l.assertTalking(c.voice(), l.Phone.voice())

			made := l.connections[crcx.Endpoint]
			l.hangUp(c, d)
			dlcx := l.ExpectMGCP(fmt.Sprint("DLCX ", c.cic))[0]
			equal(l.lab, "what is deleted", mgcpParam(dlcx, mgcp.CallID)+mgcpParam(dlcx, mgcp.ConnectionID), made.call+made.id)
		}
	})
}

func TestMGCPDataCall(t *testing.T) {
	inTDMLab(t, noHeartbeat, func(l *tdmLab) {
		c := l.Switch.Dial(1, "1632960001", sim.Param(isup.ParamTransmissionMedium, 2))
		d := l.Phone.ExpectInvite().Formats(sim.Clearmode).Reply(200, l.Phone.sdp(sim.Clearmode))
		equal(l.lab, "the options", mgcpParam(l.ExpectMGCP("CRCX 1")[0], mgcp.LocalOptions), "p:20, a:CLEARMODE, s:off, e:off")
		equal(l.lab, "the circuit's stream", l.relay.Path(c.voice()).Stream,
			call.Stream{Remote: c.voice(), Codec: call.Clearmode, PayloadType: 125, ReceiveType: 97, PacketTime: 20 * time.Millisecond})
		l.hangUp(c.Expect(CON), d)
	})
}

func TestMGCPLearnsThatAGatewayNeedsMDCX(t *testing.T) {
	inTDMLab(t, noHeartbeat, func(l *tdmLab) {
		l.quirk = func(m mgcp.Message) mgcp.Code {
			if m.Verb == mgcp.CRCX && m.SDP != nil {
				return mgcp.UnsupportedMode
			}
			return 0
		}
		for _, want := range []string{"CRCX 1, CRCX 1, MDCX 1, DLCX 1", "CRCX 1, MDCX 1, DLCX 1"} {
			c, d := l.connectFromSwitch()
			made := l.connections["ds/1@mgw"]
			equal(l.lab, "a connection that sends to us", made.mode == "sendrecv" && made.far != nil, true)
			l.assertTalking(c.voice(), l.Phone.voice())
			l.hangUp(c, d)
			l.ExpectMGCP(want)
		}
	})
}

// expectFailedCall has the switch place a call that the phone leaves ringing, and that fails when
// the test has done its part.
func (l *tdmLab) expectFailedCall(meanwhile func()) {
	l.Helper()
	c := l.Switch.Dial(1, "1632960001")
	d := l.Phone.ExpectInvite().Reply(100)
	meanwhile()
	c.ExpectRelease(47)
	d.ExpectCancel()
}

func TestMGCPRefusalFailsTheCallAndClearsTheEndpoint(t *testing.T) {
	inTDMLab(t, noHeartbeat, func(l *tdmLab) {
		l.connections["ds/1@mgw"], l.deaf = &tdmConnection{id: "5"}, true
		l.expectFailedCall(func() { l.deaf = false; l.pass(time.Second) })
		l.ExpectMGCP("CRCX 1, AUEP 1, DLCX 1")
		l.assertLogged("CRCX was refused with 540", 1)
		l.hangUp(l.connectFromSwitch())
	})
}

func TestMGCPAnswerOfNoUseFailsTheCall(t *testing.T) {
	for _, rest := range []string{"", "I: 5", "I: 5\n\nc=IN IP4 127.0.0.2\nm=audio 30002 RTP/AVP 18"} {
		inTDMLab(t, noHeartbeat, func(l *tdmLab) {
			l.quirk = refusing(mgcp.CRCX, noResponse)
			l.expectFailedCall(func() { l.Inject(tdmAddress, fmt.Sprintf("200 %d\n%s", l.ExpectMGCP("CRCX 1")[0].ID, rest)) })
			l.ExpectMGCP("DLCX 1")
		})
	}
}

func TestMGCPProvisionalAnswerKeepsTheCall(t *testing.T) {
	inTDMLab(t, noHeartbeat, func(l *tdmLab) {
		l.mute = true
		c, d := l.connectFromSwitch()
		id := l.ExpectMGCP("CRCX 1")[0].ID
		l.Inject(tdmAddress, fmt.Sprint("100 ", id)).Wait(25 * time.Second)
		l.assertHears(c.voice(), netip.AddrPort{})

		final := l.responses[id]
		final.Params, l.mute = append(final.Params, mgcp.Param{Name: mgcp.ResponseAck}), false
		l.Inject(tdmAddress, string(final.Append(nil))).ExpectMGCP("000")
		l.assertTalking(c.voice(), l.Phone.voice())
		l.hangUp(c, d)
	})
}

func TestMGCPCommandsKeepTheirOrderAcrossCalls(t *testing.T) {
	inTDMLab(t, noHeartbeat, func(l *tdmLab) {
		l.mute = true
		l.hangUp(l.connectFromSwitch()) // before its CRCX is answered
		l.hangUp(l.connectFromSwitch()) // before its turn
		c, d := l.connectFromSwitch()
		l.ExpectMGCP("CRCX 1")
		equal(l.lab, "the count of connections", l.gateway.Census().Connections, 2)

		l.mute = false
		l.Wait(time.Second).ExpectMGCP("DLCX 1, CRCX 1")
		l.assertTalking(c.voice(), l.Phone.voice())
		l.hangUp(c, d)
	})
}

func TestMGCPDeletesAConnectionWhoseAnswerNeverCame(t *testing.T) {
	inTDMLab(t, noHeartbeat, func(l *tdmLab) {
		l.mute = true
		l.expectFailedCall(func() {
			l.Wait(9*time.Second).Tell(mgcp.NTFY, "*") // so the gateway is not down
			l.mute = false
			l.responses[l.heard[0].ID] = mgcp.Message{Code: noResponse}
			l.Wait(time.Second)
		})
		heard := l.ExpectBlocked().ExpectMGCP("CRCX 1, 200, DLCX 1")
		equal(l.lab, "what is deleted", fmt.Sprint(heard[2].Params), fmt.Sprint(heard[0].Params[:1]))
	})
}

func TestMGCPCommandsFromTheGateway(t *testing.T) {
	inTDMLab(t, noHeartbeat, func(l *tdmLab) {
		c, d := l.connectFromSwitch()
		l.Tell(mgcp.NTFY, "ds/1", "X: 0", "O: D/5").Tell(mgcp.RQNT, "ds/1").Tell(mgcp.RSIP, "*", "RM: odd").Tell(mgcp.RSIP, "*", "RM: restart", "RD: soon")
		l.Tell(mgcp.DLCX, "ds/9").Tell(mgcp.DLCX, "ds/1", "I: 0").Tell(mgcp.RSIP, "aaln/*", "RM: forced")
		l.Inject(netip.MustParseAddrPort("127.0.0.7:2427"), "RSIP 1 *@mgw MGCP 1.0\nRM: forced")
		l.ExpectMGCP("CRCX 1, 200, 504, 536, 510, 500, 515, 200")
		equal(l.lab, "the count of bad messages", l.gateway.Health().Malformed["mgcp"], 1)
		l.assertQuiet()

		id := l.connections["ds/1@mgw"].id
		clear(l.connections)
		l.Tell(mgcp.DLCX, "DS/1", "I: "+strings.ToLower(id), "E: 900 Hardware error").ExpectMGCP("200")
		l.expectCleared(c, d)
	})
}

func TestMGCPClearsWhatAnEarlierProcessLeft(t *testing.T) {
	for terse, want := range map[bool]int{false: 1, true: 4} {
		inColdTDMLab(t, noHeartbeat, func(l *tdmLab) {
			l.terse, l.connections["ds/3@mgw"] = terse, &tdmConnection{call: "A", id: "5"}
			l.ExpectBlocked(1, 2, 3, 4).Wait(time.Second)
			equal(l.lab, "the count of commands", len(l.heard), 4+want)
			l.assertLogged("alarm", 0)
		})
	}
}

func TestMGCPAuditsAGatewayThatRefusesQuestions(t *testing.T) {
	inColdTDMLab(t, noHeartbeat, func(l *tdmLab) {
		l.terse, l.quirk = true, func(m mgcp.Message) mgcp.Code {
			if m.Verb == mgcp.AUEP && m.Params != nil {
				return 539
			}
			return 0
		}
		l.Wait(time.Second).hangUp(l.connectFromSwitch())
	})
}

func TestMGCPAuditsAFewEndpointsAtATime(t *testing.T) {
	inColdTDMLab(t, noHeartbeat, func(l *tdmLab) {
		l.mute = true
		equal(l.lab, "the count of audits", len(l.Wait(time.Second).heard), 16)
		l.mute = false
		equal(l.lab, "the count of audits", len(l.Wait(4*time.Second).heard), 200)
	}, edit{"circuits: 1-4", "circuits: 1-200"}, edit{"[1-4]", "[1-200]"})
}

func TestMGCPBlocksCircuitsWhileTheGatewayIsSilent(t *testing.T) {
	inTDMLab(t, "", func(l *tdmLab) {
		c, d := l.connectFromSwitch()
		l.deaf = true
		l.Wait(12 * time.Second).ExpectBlocked().Wait(3 * time.Second)
		l.expectCleared(c, d)
		l.Wait(5*time.Minute).ExpectBlocked(1, 2, 3, 4)
		l.Phone.Dial("+441632960002").Expect(503)
		l.assertLogged("alarm: media-gateway-down", 1)

		l.deaf = false
		l.Wait(6 * time.Second).ExpectBlocked()
		l.hangUp(l.connectFromPhone())
	})
}

func TestMGCPBlocksAnEndpointThatTheGatewayLacks(t *testing.T) {
	inColdTDMLab(t, "", func(l *tdmLab) {
		l.withdrawn["ds/4@mgw"], l.quirk = true, func(m mgcp.Message) mgcp.Code {
			return map[mgcp.Endpoint]mgcp.Code{"ds/2@mgw": mgcp.UnknownEndpoint}[m.Endpoint]
		}
		l.Wait(time.Minute).ExpectBlocked(2, 4)
		l.assertLogged("among them ds/2@mgw, ds/4@mgw", 1)
		l.quirk = nil
		l.Wait(6 * time.Second).ExpectBlocked(4)
		clear(l.withdrawn) // with no RSIP
		l.Wait(20 * time.Second)
	})
}

func TestMGCPFindsConnectionsThatWereLostWithoutAWord(t *testing.T) {
	for name, c := range map[string]struct {
		terse bool
		aucx  mgcp.Code
		by    mgcp.Verb
	}{
		"AUCX": {by: mgcp.AUCX}, "terse audits": {terse: true, by: mgcp.MDCX},
		"AUCX refused": {aucx: mgcp.UnknownCommand, by: mgcp.MDCX}, "AUCX ignored": {aucx: noResponse, by: mgcp.MDCX},
	} {
		t.Run(name, func(t *testing.T) {
			inColdTDMLab(t, "", func(l *tdmLab) {
				l.terse, l.quirk = c.terse, refusing(mgcp.AUCX, c.aucx)
				c1, d1 := l.Wait(time.Second).connectFromSwitch()
				c2, d2 := l.connectFromPhone()
				l.Wait(time.Minute).assertQuiet()

				l.heard = nil
				clear(l.connections)
				l.Wait(5*time.Second).expectCleared(c1, d1)
				l.expectCleared(c2, d2)
				equal(l.lab, "an audit by "+string(c.by), slices.ContainsFunc(l.heard, func(m mgcp.Message) bool { return m.Verb == c.by }), true)
			})
		})
	}
}

func TestMGCPTrunksShareGatewaysAndOurPort(t *testing.T) {
	const more = `  - {name: b, point_code: 1, circuits: 5, bearer: {type: mgcp, remote: 127.0.0.2, endpoints: ds/5@mgw}}
  - {name: c, point_code: 1, circuits: 6, bearer: {type: mgcp, remote: 127.0.0.6, endpoints: ds/6@mgw}}
sip:`
	inTDMLab(t, "", func(l *tdmLab) {
		equal(l.lab, "the count of sockets", l.mgcp.opened, 1)
		l.terse = true
		l.Tell(mgcp.RSIP, "*", "RM: forced").ExpectBlocked(1, 2, 3, 4, 5)
		l.Tell(mgcp.RSIP, "*", "RM: restart")
	}, edit{"sip:", more})
}

func TestMGCPShutdownWaitsForItsDeletions(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := startTDMLab(startLab(t, []edit{mgcpBearer(noHeartbeat)}))
		defer l.close()
		c, d := l.Wait(time.Second).connectFromSwitch()
		l.deaf = true
		stopped := make(chan struct{})
		go func() {
			defer close(stopped)
			l.gateway.Shutdown(t.Context())
		}()
		c.ExpectRelease(41)
		d.ExpectBye()
		l.pass(time.Second)
		l.deaf = false
		l.pass(2 * time.Second)
		<-stopped
		equal(l.lab, "the connections left in the TDM gateway", len(l.connections), 0)
	})
}

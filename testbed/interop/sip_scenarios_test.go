//go:build linux

package interop

import (
	"strconv"
	"strings"
	"testing"
	"text/template"

	"github.com/tandem-gw/tandem/internal/testenv"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// reworded returns the gateway's configuration with each old text replaced by a new one.
func (s setup) reworded(oldAndNew ...string) string {
	return strings.NewReplacer(oldAndNew...).Replace(s.text())
}

// withScenario plays one call of a scenario in testdata/sip over each transport. Keys are added to
// the peer's.
func withScenario(t *testing.T, name, keys string, play func(sippLab)) {
	t.Parallel()
	program := testenv.Program(t, "sipp", "sip-tester")
	var scenario strings.Builder
	check(t, template.Must(template.ParseFiles("testdata/sip/"+name, "testdata/sip/parts.xml")).Execute(&scenario, nil))
	for transport, mode := range map[string]string{"udp": "u1", "tcp": "t1"} {
		t.Run(transport, func(t *testing.T) {
			t.Parallel()
			s := behindSwitch()
			s.Transport = transport
			g := runTandem(t, s.Host, s.reworded("{name: peer, ", "{name: peer, "+keys))
			x, host := startSwitch(t, s.Circuits), s.Peer.Addr().String()
			sipp := start(t, program, s.sip().String(), "-sf", write(t, t.TempDir(), name, scenario.String()),
				"-t", mode, "-s", e164(subscriber), "-m", "1", "-r", "100", "-nostdin",
				"-i", host, "-p", strconv.Itoa(peerPort), "-bind_local", "-ci", host, "-mi", host)
			play(sippLab{s, x})
			sipp.awaitSuccess()
			g.finish()
		})
	}
}

// answerSIPp takes its call, and waits for it to hang up. A hold may be reported meanwhile.
func answerSIPp(lab sippLab) {
	lab.answer(lab.expectIAM())
	eventually(lab.t, "REL", func() bool {
		select {
		case m := <-lab.inbox:
			if m.Type == isup.REL && sim.CauseOf(m).Value == normalClearing {
				lab.send(isup.Message{CIC: m.CIC, Type: isup.RLC})
				return true
			}
		default:
		}
		return false
	})
}

func callSIPp(lab sippLab) {
	lab.awaitListener()
	lab.dial(1, extension)
	lab.expect(isup.ACM)
	lab.expect(isup.ANM)
	lab.hangUp(1, normalClearing)
}

func TestSIPpSendsPRACK(t *testing.T)        { withScenario(t, "prack-caller.xml", "", answerSIPp) }
func TestSIPpAsksForPRACK(t *testing.T)      { withScenario(t, "prack-callee.xml", "", callSIPp) }
func TestSIPpChangesTheSession(t *testing.T) { withScenario(t, "reinvite.xml", "", answerSIPp) }
func TestSIPpCancelsTooLate(t *testing.T)    { withScenario(t, "race-caller.xml", "", answerSIPp) }

func TestSIPpAnswersTooLate(t *testing.T) {
	withScenario(t, "race-callee.xml", "", func(lab sippLab) {
		lab.awaitListener()
		lab.dial(1, extension)
		lab.expect(isup.ACM)
		lab.hangUp(1, normalClearing)
	})
}

func TestSIPpGivesItsPassword(t *testing.T) {
	withScenario(t, "digest-caller.xml", "auth_in: {username: carrier, password: inward}, ", answerSIPp)
}

func TestSIPpAsksForOurPassword(t *testing.T) {
	withScenario(t, "digest-callee.xml", "auth_out: {username: tandem, password: outward}, ", callSIPp)
}

//go:build linux

package interop

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/tandem-gw/tandem/internal/testenv"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// sippCalls is how many calls each scenario has. Over TCP they share a connection.
const sippCalls = 3

// A sippLab is a gateway between the simulated switch and SIPp.
type sippLab struct {
	setup
	*exchange
}

// withSIPp runs a test over each transport. SIPp exits with 0 only if every call kept to its scenario.
func withSIPp(t *testing.T, scenario []string, play func(*testing.T, sippLab)) {
	t.Parallel()
	program := testenv.Program(t, "sipp", "sip-tester")
	for transport, mode := range map[string]string{"udp": "u1", "tcp": "t1"} {
		t.Run(transport, func(t *testing.T) {
			t.Parallel()
			s := behindSwitch()
			s.Transport = transport
			g, x, host := startTandem(t, s), startSwitch(t, s.Circuits), s.Peer.Addr().String()
			sipp := start(t, program, append([]string{
				s.sip().String(), "-t", mode, "-s", e164(subscriber), "-m", strconv.Itoa(sippCalls), "-l", strconv.Itoa(sippCalls),
				"-i", host, "-p", strconv.Itoa(peerPort), "-bind_local", "-ci", host, "-mi", host, "-rtp_echo", "-nostdin",
			}, scenario...)...)
			play(t, sippLab{s, x})
			sipp.awaitSuccess()
			g.finish()
		})
	}
}

func builtIn(name string) []string { return []string{"-sn", name} }

func fromFile(name string) []string {
	return []string{"-sf", must(filepath.Abs(filepath.Join("testdata", name)))}
}

// awaitListener asks the kernel, because SIPp does not say when it is ready.
func (l sippLab) awaitListener() {
	l.t.Helper()
	socket := fmt.Sprintf(": %08X:%04X ", binary.NativeEndian.Uint32(l.Peer.Addr().AsSlice()), l.Peer.Port())
	eventually(l.t, "listener of SIPp's", func() bool { return strings.Contains(read("/proc/net/"+l.Transport), socket) })
}

func circuitPort(host netip.Addr, cic isup.CIC) netip.AddrPort {
	return netip.AddrPortFrom(host, circuitZero+2*uint16(cic))
}

func TestSIPpAnswers(t *testing.T) {
	withSIPp(t, builtIn("uas"), func(t *testing.T, lab sippLab) {
		lab.awaitListener()
		for cic := isup.CIC(1); cic <= sippCalls; cic++ {
			line := newHandset(t, circuitPort(lab.Circuits, cic))
			lab.dial(cic, extension)
			lab.expect(isup.ACM)
			lab.expect(isup.ANM)
			// SIPp speaks µ-law and echoes it, so the note is converted twice.
			expectHeard(t, line, circuitPort(lab.Host, cic), line, sim.ALaw, 660)
			lab.hangUp(cic, normalClearing)
		}
	})
}

func TestSIPpIsBusy(t *testing.T) {
	withSIPp(t, fromFile("busy.xml"), func(_ *testing.T, lab sippLab) {
		lab.awaitListener()
		for cic := isup.CIC(1); cic <= sippCalls; cic++ {
			lab.dial(cic, extension)
			lab.expectRelease(userBusy)
		}
	})
}

// takeCalls waits until all of SIPp's calls have a circuit.
func (l sippLab) takeCalls() (circuits []isup.CIC) {
	l.t.Helper()
	for range sippCalls {
		circuits = append(circuits, l.expectIAM())
	}
	return circuits
}

func TestSIPpCalls(t *testing.T) {
	withSIPp(t, builtIn("uac"), func(t *testing.T, lab sippLab) {
		for _, cic := range lab.takeCalls() {
			lab.answer(cic)
			if released := lab.expectRelease(normalClearing); released != cic {
				t.Errorf("circuit %d was answered, and %d released", cic, released)
			}
		}
	})
}

func TestSIPpCancels(t *testing.T) {
	withSIPp(t, fromFile("cancel.xml"), func(_ *testing.T, lab sippLab) {
		for _, cic := range lab.takeCalls() {
			lab.send(sim.ACM(cic, isup.StatusSubscriberFree))
			lab.expectRelease(normalClearing)
		}
	})
}

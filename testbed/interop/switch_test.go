//go:build linux

package interop

import (
	"net/netip"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sctp"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

const switchCode, gatewayCode = 1, 2

// The two ends of every call, as national numbers.
const subscriber, extension = "1632960999", "1632960001"

func e164(national string) string { return "+44" + national }

// An exchange is the simulated switch, as a signalling gateway on TCP. It answers resets by itself.
type exchange struct {
	*sim.Switch
	t     *testing.T
	inbox chan isup.Message
}

// startSwitch returns once a gateway, which must be running, has its circuits in service.
func startSwitch(t *testing.T, host netip.Addr) *exchange {
	t.Helper()
	listener, err := sctp.Listen(netip.AddrPortFrom(host, m3uaPort), sctp.Options{Transport: sctp.TCP})
	check(t, err)
	x, started := &exchange{t: t, inbox: make(chan isup.Message, 64)}, make(chan struct{})
	x.Switch = sim.StartSwitch(listener, sim.SwitchOptions{
		Network: mtp3.National, Gateway: gatewayCode,
		Receive: func(_ mtp3.PointCode, m isup.Message) {
			<-started
			if answer, ok := sim.Confirmation(m); ok && m.Type.Maintenance() {
				_ = x.Send(switchCode, answer) // the gateway repeats its reset
			} else {
				offer(x.inbox, m)
			}
		},
	})
	close(started)
	t.Cleanup(x.Close)

	// The first RLC comes after the gateway's own resets, and so the second after their answers.
	for range 2 {
		eventually(t, "active link", func() bool { return x.Send(switchCode, isup.Message{CIC: 1, Type: isup.RSC}) == nil })
		x.expect(isup.RLC)
	}
	return x
}

// offer drops what a full inbox has no room for, and the test then misses it.
func offer[Message any](inbox chan<- Message, m Message) {
	select {
	case inbox <- m:
	default:
	}
}

func (x *exchange) send(m isup.Message) {
	x.t.Helper()
	check(x.t, x.Send(switchCode, m))
}

func (x *exchange) dial(cic isup.CIC, national string) {
	x.t.Helper()
	x.send(sim.IAM(cic, sim.National(national), sim.National(subscriber)))
}

// expect takes the next message, which must be of this type.
func (x *exchange) expect(want isup.Type) (m isup.Message) {
	x.t.Helper()
	select {
	case m = <-x.inbox:
		if m.Type != want {
			x.t.Fatalf("the switch got %s, want %s", sim.Label(m), want)
		}
	case <-time.After(patience):
		x.t.Fatalf("the switch got no %s", want)
	}
	return m
}

// expectIAM returns the circuit of a call to the subscriber.
func (x *exchange) expectIAM() isup.CIC {
	x.t.Helper()
	iam := x.expect(isup.IAM)
	if n := sim.NumberOf(iam, isup.ParamCalledPartyNumber); n.Digits != subscriber || n.Nature != isup.NatureNational {
		x.t.Fatalf("the IAM is for %+v, want the national number %s", n, subscriber)
	}
	return iam.CIC
}

func (x *exchange) answer(cic isup.CIC) {
	x.t.Helper()
	x.send(sim.ACM(cic, isup.StatusSubscriberFree))
	x.send(isup.Message{CIC: cic, Type: isup.ANM})
}

func (x *exchange) hangUp(cic isup.CIC, cause isup.CauseValue) {
	x.t.Helper()
	x.send(sim.REL(cic, cause))
	x.expect(isup.RLC)
}

// expectRelease confirms a REL with this cause, and returns its circuit.
func (x *exchange) expectRelease(cause isup.CauseValue) isup.CIC {
	x.t.Helper()
	rel := x.expect(isup.REL)
	if got := sim.CauseOf(rel).Value; got != cause {
		x.t.Errorf("the switch got cause %d, want %d", got, cause)
	}
	x.send(isup.Message{CIC: rel.CIC, Type: isup.RLC})
	return rel.CIC
}

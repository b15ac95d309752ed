//go:build linux

package interop

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sctp"
	"github.com/tandem-gw/tandem/sigtran/tcap"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// The numbers of a triggered call, and the service keys of the example for Kamailio.
const (
	freephone, routingNumber  = "8081570000", "1632960900"
	firstTarget, secondTarget = "1632960002", "1632960003"

	translateKey, huntKey = 10, 20
)

// withTriggers returns a configuration whose peer is an IP-SCP.
func withTriggers(s setup) string {
	return s.text() + fmt.Sprintf(`
in:
  subsystems: [{ssn: 241, protocol: inap}, {ssn: 146, protocol: cap}]
  routing_numbers: %s
  triggers:
    - {service_key: %d, to: peer, timeout: %[4]v}
    - {service_key: %[3]d, to: peer, timeout: %[4]v}
`, e164(routingNumber), translateKey, huntKey, patience)
}

func initialDP(key int) *inap.InitialDP {
	return &inap.InitialDP{
		ServiceKey: key, Event: inap.CollectedInfo, Calling: sim.National(subscriber),
		Called: isup.Number{Digits: freephone, Nature: isup.NatureNational, Plan: isup.PlanISDN},
	}
}

// An ssp is an exchange that also has triggers, and one dialogue at a time.
type ssp struct {
	*exchange
	*sim.Transaction
	nodes *sim.Nodes
	tcap  chan sim.TCAP
}

// startSSP returns once a gateway, which must be running, has its circuits in service.
func startSSP(t *testing.T, host netip.Addr, log *signalling) *ssp {
	t.Helper()
	listener, err := sctp.Listen(netip.AddrPortFrom(host, m3uaPort), sctp.Options{Transport: sctp.TCP})
	check(t, err)
	x := &ssp{exchange: &exchange{t: t, inbox: make(chan isup.Message, 64)}, tcap: make(chan sim.TCAP, 64)}
	opts := sim.SwitchOptions{Network: mtp3.National, Gateway: gatewayCode, Receive: func(_ mtp3.PointCode, m isup.Message) { offer(x.inbox, m) }}
	x.nodes = sim.StartNodes(recordedListener{listener, log}, opts, func(m sim.TCAP) { offer(x.tcap, m) })
	x.Switch = x.nodes.Switch
	t.Cleanup(x.nodes.Close)

	confirmation, _ := sim.Confirmation(x.expect(isup.GRS))
	x.send(confirmation)
	x.send(isup.Message{CIC: 1, Type: isup.RSC})
	eventually(t, "RLC, behind any repeats of the reset", func() bool { return len(x.inbox) > 0 && (<-x.inbox).Type == isup.RLC })
	return x
}

func (x *ssp) trigger(p inap.Protocol, key int) {
	x.t.Helper()
	x.Transaction = x.nodes.SSP(switchCode, p)
	check(x.t, x.Invoke(tcap.Begin, initialDP(key)))
}

func (x *ssp) report(kind tcap.MessageType, r inap.EventReportBCSM) {
	x.t.Helper()
	check(x.t, x.Invoke(kind, &r))
}

// expectTCAP takes the next message, written as "End: Connect 1632960002".
func (x *ssp) expectTCAP(want string) {
	x.t.Helper()
	select {
	case m := <-x.tcap:
		x.Learn(m)
		if got := m.Type.String() + ": " + strings.Join(m.Labels(x.Protocol), ", "); got != want || m.DTID != x.ID {
			x.t.Fatalf("transaction %v got %q, and %v wants %q", m.DTID, got, x.ID, want)
		}
	case <-time.After(patience):
		x.t.Fatalf("the switch got no %s", want)
	}
}

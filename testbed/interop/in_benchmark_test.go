//go:build linux

package interop

import (
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/gateway"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sctp"
	"github.com/tandem-gw/tandem/sigtran/tcap"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

const benchConfiguration = `
numbering: {country_code: 44}
ss7: {point_code: 2, links: {name: switch, transport: tcp, connect: "%s", reaches: 1}}
sip:
  listen: udp:127.0.0.1:0
  peers: {name: server, address: "%s", trusted: true}
in:
  subsystems: {ssn: 241, protocol: inap}
  triggers: {service_key: 10, to: server}
`

// A bench is a gateway between an SSP on TCP and a redirecting IP-SCP on UDP. All three are in this
// process, and share its cores.
type bench struct {
	*testing.B
	nodes  *sim.Nodes
	window chan struct{} // a place for each open dialogue

	mu     sync.Mutex
	began  map[tcap.TransactionID]time.Time
	delays []time.Duration
}

func newBench(b *testing.B, atOnce int) *bench {
	anyPort := netip.MustParseAddrPort("127.0.0.1:0")
	listener, server := must(sctp.Listen(anyPort, sctp.Options{Transport: sctp.TCP})), must(net.ListenUDP("udp", net.UDPAddrFromAddrPort(anyPort)))
	n := &bench{B: b, window: make(chan struct{}, atOnce), began: map[tcap.TransactionID]time.Time{}}
	n.nodes = sim.StartNodes(listener, sim.SwitchOptions{Network: mtp3.National, Gateway: gatewayCode}, n.instructed)
	b.Cleanup(n.nodes.Close)
	b.Cleanup(func() { server.Close() })
	cfg := must(config.Parse("benchmark", fmt.Appendf(nil, benchConfiguration, listener.Addr(), server.LocalAddr())))
	cfg.Admin = config.Admin{}
	g := must(gateway.Start(cfg, gateway.Options{}))
	b.Cleanup(g.Close)
	go redirectAll(server, g.SIPAddress())
	if err := sim.AwaitCircuits(b.Context(), g); err != nil {
		b.Fatal(err)
	}
	b.ResetTimer()
	return n
}

func redirectAll(socket *net.UDPConn, gateway netip.AddrPort) {
	server := &sim.Phone{Protocol: sipua.UDP, Send: func(data []byte) { _, _ = socket.WriteToUDPAddrPort(data, gateway) }}
	for buffer := make([]byte, 65535); ; {
		size, err := socket.Read(buffer)
		if err != nil {
			return
		}
		if m, err := sipua.Parse(buffer[:size], sipua.Flow{Protocol: sipua.UDP, Remote: gateway}); err == nil && m.Method == sipua.INVITE {
			server.Take(m).Redirect("tel:" + e164(firstTarget))
		}
	}
}

func (n *bench) takePlace() {
	select {
	case n.window <- struct{}{}:
	case <-time.After(patience):
		n.Fatal("an InitialDP got no answer")
	}
}

func (n *bench) trigger() {
	n.takePlace()
	ssp := n.nodes.SSP(switchCode, inap.CS1)
	n.mu.Lock()
	n.began[ssp.ID] = time.Now()
	n.mu.Unlock()
	if err := ssp.Invoke(tcap.Begin, initialDP(translateKey)); err != nil {
		n.Fatal(err)
	}
}

func (n *bench) instructed(m sim.TCAP) {
	if got := m.Labels(inap.CS1); m.Type != tcap.End || !slices.Equal(got, []string{"Connect " + firstTarget}) {
		n.Errorf("the switch got %v with %q", m.Type, got)
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	if began, open := n.began[m.DTID]; open {
		n.delays = append(n.delays, time.Since(began))
		delete(n.began, m.DTID)
		<-n.window
	}
}

// finish waits for the last answers, and reports the rate.
func (n *bench) finish() {
	for range cap(n.window) {
		n.takePlace()
	}
	n.StopTimer()
	n.ReportMetric(0, "ns/op")
	n.ReportMetric(float64(n.N)/n.Elapsed().Seconds(), "dialogues/s")
}

func BenchmarkInitialDPToConnect(b *testing.B) {
	b.Run("flat out", func(b *testing.B) {
		// Many more would overflow the server's socket, and measure SIP's repeats.
		n := newBench(b, 32)
		for range b.N {
			n.trigger()
		}
		n.finish()
	})
	b.Run("1000 a second", func(b *testing.B) {
		// A slow answer must not hold back the dialogues behind it, whose delays would then go unseen.
		n, start := newBench(b, 10000), time.Now()
		for i := range b.N {
			time.Sleep(time.Until(start.Add(time.Duration(i) * time.Millisecond)))
			n.trigger()
		}
		n.finish()
		slices.Sort(n.delays)
		for unit, percent := range map[string]int{"p50-ms": 50, "p99-ms": 99} {
			b.ReportMetric(n.delays[len(n.delays)*percent/100].Seconds()*1000, unit)
		}
	})
}

package demo

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"

	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/gateway"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/internal/tap"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/m3ua"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sctp"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

const (
	switchCode, gatewayCode mtp3.PointCode = 1, 2
	circuit                 isup.CIC       = 1
)

const configuration = `
numbering: {country_code: 44}
ss7:
  point_code: 2
  links: {name: switch, transport: sctp-udp, connect: "%s", peer_udp_port: %d}
trunks:
  - {name: exchange, point_code: 1, circuits: 1, bearer: {codec: pcma, local: "%s", remote: "%s"}}
sip:
  listen: udp:127.0.0.1:0
  peers: {name: phone, address: "%s", trusted: true}
in:
  subsystems: {ssn: 241, protocol: inap}
  triggers: {service_key: 10, to: phone}
media: {ports: 20000-29999}
routes:
  - {from: exchange, to: phone}
  - {from: phone, to: exchange}
`

var anyPort = netip.MustParseAddrPort("127.0.0.1:0")

// A network is a gateway and its neighbours, joined by real sockets on loopback.
type network struct {
	gateway  *gateway.Gateway
	exchange *sim.Nodes
	phone    *sim.Phone
	isup     chan isup.Message
	tcap     chan sim.TCAP
	sip      chan *sipua.Message

	line, handset *sim.Handset   // the voice of the switch's subscriber, and the phone's
	circuitPort   netip.AddrPort // the gateway's end of the circuit
	closers       []func()
}

func (n *network) start(ctx context.Context, t tap.Tap) error {
	n.isup, n.tcap, n.sip = make(chan isup.Message, 16), make(chan sim.TCAP, 16), make(chan *sipua.Message, 16)
	for _, h := range []**sim.Handset{&n.line, &n.handset} {
		handset, err := sim.NewHandset(anyPort)
		if err != nil {
			return err
		}
		*h, n.closers = handset, append(n.closers, handset.Close)
	}
	socket, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(anyPort))
	if err != nil {
		return err
	}
	n.startPhone(socket)
	free, err := freePorts(2)
	if err != nil {
		return err
	}
	n.circuitPort = free[0]
	link, err := n.startSwitch(free[1].Port())
	if err != nil {
		return err
	}
	text := fmt.Appendf(nil, configuration, link, free[1].Port(), circuitZero(n.circuitPort), circuitZero(n.line.Address()), n.phone.Address)
	cfg, err := config.Parse("demo", text)
	if err != nil {
		return err
	}
	cfg.Admin = config.Admin{}
	if n.gateway, err = gateway.Start(cfg, gateway.Options{Tap: t}); err != nil {
		return err
	}
	n.closers = append(n.closers, func() { n.gateway.Shutdown(ctx) })
	return sim.AwaitCircuits(ctx, n.gateway)
}

func circuitZero(port netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(port.Addr(), port.Port()-2*uint16(circuit))
}

// freePorts returns UDP ports that nobody held a moment ago, outside the relay's range.
func freePorts(count int) ([]netip.AddrPort, error) {
	var ports []netip.AddrPort
	for range 1000 {
		conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(anyPort))
		if err != nil {
			return nil, err
		}
		defer conn.Close()
		if port := conn.LocalAddr().(*net.UDPAddr).AddrPort(); port.Port() < 19000 || port.Port() > 30000 {
			if ports = append(ports, port); len(ports) == count {
				return ports, nil
			}
		}
	}
	return nil, errors.New("no free UDP port")
}

func (n *network) startSwitch(udpPort uint16) (netip.AddrPort, error) {
	address := netip.AddrPortFrom(anyPort.Addr(), 2905)
	listener, err := sctp.Listen(address, sctp.Options{Transport: sctp.UDP, UDPPort: udpPort, PPID: m3ua.PPID})
	if err != nil {
		return address, err
	}
	n.exchange = sim.StartNodes(listener, sim.SwitchOptions{
		Network: mtp3.National, Gateway: gatewayCode,
		Receive: func(_ mtp3.PointCode, m isup.Message) {
			if answer, ok := sim.Confirmation(m); ok && m.Type.Maintenance() {
				_ = n.exchange.Send(switchCode, answer) // the gateway repeats its reset
			} else {
				offer(n.isup, m)
			}
		},
	}, func(m sim.TCAP) { offer(n.tcap, m) })
	n.closers = append(n.closers, n.exchange.Close)
	return address, nil
}

func (n *network) startPhone(socket *net.UDPConn) {
	var stop func()
	n.phone, stop = phoneOn(socket, func() netip.AddrPort { return n.gateway.SIPAddress() }, func(m *sipua.Message) { offer(n.sip, m) })
	n.closers = append(n.closers, stop)
}

// offer drops a message that nobody is waiting for.
func offer[M isup.Message | sim.TCAP | *sipua.Message](inbox chan M, m M) {
	select {
	case inbox <- m:
	default:
	}
}

func (n *network) close() {
	for _, closer := range slices.Backward(n.closers) {
		closer()
	}
}

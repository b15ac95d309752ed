package bearer

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"strings"
	"time"

	"github.com/tandem-gw/tandem/internal/alarm"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/media/mgcp"
)

const endpointsDown alarm.Kind = "media-endpoints-down"

// TrunkOptions describe a trunk whose voice is set up by MGCP.
type TrunkOptions struct {
	Name      string
	Gateway   GatewayOptions
	Circuits  []isup.CIC
	Endpoints []mgcp.Endpoint // of those circuits, in order
	// RTP is our address for voice, at which circuit n has the port plus 2n. With port 0, a call
	// takes any of the relay's ports at that address.
	RTP        netip.AddrPort
	Codec      call.Codec
	PacketTime time.Duration
	SetFailed  func(circuits []isup.CIC, failed bool)
}

// Switched is RTP to a connection that the TDM gateway makes for each call.
type Switched struct {
	TrunkOptions
	gateway   *tdmGateway
	endpoints map[isup.CIC]*endpoint
	started   bool
}

// Open returns a circuit's end of the speech path, which carries nothing until the gateway has made
// its connection. If that fails, or the connection is lost later, failed is called.
func (s *Switched) Open(circuit uint16, bearer call.Bearer, failed func()) (call.Voice, error) {
	port, err := s.openPort(circuit)
	if err != nil {
		return nil, err
	}
	codec := s.Codec
	if bearer == call.Data {
		codec = call.Clearmode
	}
	port.SetStream(call.Stream{Codec: codec})
	c := &connection{Voice: port, trunk: s, circuit: circuit, endpoint: s.endpoints[isup.CIC(circuit)], failed: failed}
	c.state = connectionState{CallID: fmt.Sprintf("%016X", rand.Uint64()), Stream: call.Stream{Codec: codec}}
	s.gateway.control.connections.Add(1)
	s.gateway.post(func() { c.endpoint.open(c) })
	return c, nil
}

func (s *Switched) openPort(circuit uint16) (call.Voice, error) {
	relay := s.gateway.control.Relay
	if s.RTP.Port() == 0 {
		return relay.Allocate()
	}
	return relay.Open(circuitAddress(s.RTP, circuit))
}

func (s *Switched) start() {
	s.started = true
	circuits := map[bool][]isup.CIC{}
	for cic, e := range s.endpoints {
		e.blocked = !e.usable()
		circuits[e.blocked] = append(circuits[e.blocked], cic)
	}
	s.SetFailed(circuits[true], true)
	s.SetFailed(circuits[false], false)
	s.reviewAlarm()
}

// report tells the trunk which circuits have failed, or work again.
func (s *Switched) report(failed bool) {
	var changed []isup.CIC
	for _, cic := range s.Circuits {
		if e := s.endpoints[cic]; s.started && e.usable() != failed && e.blocked != failed {
			e.blocked, changed = failed, append(changed, cic)
		}
	}
	if changed == nil {
		return
	}
	if s.SetFailed(changed, failed); !failed {
		s.gateway.control.Log.Info("the media gateway's circuits are in service", "trunk", s.Name, "circuits", len(changed))
	}
}

func (s *Switched) subject() string { return fmt.Sprintf("trunk %q", s.Name) }

// reviewAlarm leaves a silent gateway to its own alarm.
func (s *Switched) reviewAlarm() {
	const named = 4
	var down []string
	for _, cic := range s.Circuits {
		if e := s.endpoints[cic]; e.condition != inService && e.condition != unknown && len(down) < named {
			down = append(down, string(e.name))
		}
	}
	alarms, subject := s.gateway.control.Alarms, s.subject()
	if down == nil {
		alarms.Clear(endpointsDown, subject)
		return
	}
	alarms.Raise(endpointsDown, subject,
		"circuits are blocked, because the gateway lacks their endpoints or has them out of service: among them "+strings.Join(down, ", "))
}

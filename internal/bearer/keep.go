package bearer

import (
	"errors"
	"net/netip"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/journal"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/media/mgcp"
)

// keptConnection is a connection's plain data.
type keptConnection struct {
	connectionState
	endpoint      mgcp.Endpoint
	gateway, port netip.AddrPort
}

func (k *keptConnection) fields(f *journal.Fields) {
	f.Texts(&k.CallID, &k.ID)
	journal.Text(f, &k.endpoint)
	f.Socket(&k.gateway)
	f.Socket(&k.port)
	k.Stream.Fields(f)
}

// publish lets other loops see the connection's state.
func (c *connection) publish() {
	c.published.Store(&keptConnection{c.state, c.endpoint.name, c.trunk.Gateway.Remote, c.Local()})
	if changed := c.changed.Load(); changed != nil {
		(*changed)()
	}
}

// State describes the connection for Adopt, and has changed called when that is outdated.
func (c *connection) State(changed func()) []byte {
	c.changed.Store(&changed)
	if k := c.published.Load(); k != nil {
		return journal.Write(k.fields)
	}
	return nil
}

var errNotAdopted = errors.New("its connection was not yet made, or is not on the endpoint that the circuit now has")

// Adopt is Open for a connection of an earlier process. It comes before Control.Start, whose audit then
// checks that connection in place of deleting it.
func (s *Switched) Adopt(circuit uint16, state []byte, failed func()) (call.Voice, error) {
	var k keptConnection
	k.fields(journal.Read(state))
	e := s.endpoints[isup.CIC(circuit)]
	if k.ID == "" || k.endpoint != e.name || k.gateway != s.Gateway.Remote {
		return nil, errNotAdopted
	}
	port, err := s.gateway.control.Relay.Open(k.port)
	if err != nil {
		return nil, err
	}
	port.SetStream(k.Stream)
	c := &connection{Voice: port, trunk: s, circuit: circuit, endpoint: e, failed: failed, state: k.connectionState, complete: true, doubted: true}
	c.publish()
	s.gateway.control.connections.Add(1)
	s.gateway.control.loop.Post(nil, func() { e.wanted, e.held, e.condition = c, c, inService })
	return c, nil
}

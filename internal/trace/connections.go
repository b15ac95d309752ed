package trace

import (
	"github.com/tandem-gw/tandem/internal/tap"
	"github.com/tandem-gw/tandem/media/mgcp"
)

// mgcp gives a CRCX to the call on its endpoint's circuit. The rest follows by MGCP's own call ID,
// since a DLCX may come after the circuit has passed to another call.
func (c *correlator) mgcp(tapped tap.Message) {
	for m, err := range mgcp.Parse(tapped.Data) {
		if err != nil && m.ID == 0 {
			continue
		}
		transaction := otherKey{mgcpTheirs, tapped.Remote.Addr().String(), uint64(m.ID)}
		if tapped.Sent == (m.Verb != "" || m.Code == mgcp.Acknowledgement) {
			transaction.kind = mgcpOurs
		}
		if m.Verb != "" {
			delete(c.others, transaction)
			if t := c.connectionOf(m); t != nil {
				c.others[transaction] = t
			}
		}
		c.add(c.others[transaction])
	}
}

func (c *correlator) connectionOf(command mgcp.Message) *thread {
	id, named := command.Get(mgcp.CallID)
	key := otherKey{kind: mgcpCall, text: id}
	if t := c.others[key]; t != nil {
		return t
	}
	on, known := c.network.circuitOf(command.Endpoint)
	switch k := c.circuits[on]; {
	case !known || k == nil || k.current == nil:
	case named && command.Verb == mgcp.CRCX:
		c.others[key] = k.current
		return k.current
	case !named && k.busy:
		return k.current
	}
	return nil
}

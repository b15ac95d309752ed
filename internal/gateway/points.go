package gateway

import (
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/tandem-gw/tandem/internal/leg/trunk"
	"github.com/tandem-gw/tandem/sigtran/m3ua"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// A point is a signalling point that some link leads to.
type point struct {
	exchange *trunk.Exchange // nil if we have no trunk to it
	changing sync.Mutex
	live     atomic.Pointer[[]*m3ua.Link] // the links that reach it now
}

func (g *Gateway) buildPoints() {
	for _, l := range g.cfg.SS7.Links {
		for _, pc := range l.Reaches {
			g.points[pc] = &point{}
			g.points[pc].live.Store(new([]*m3ua.Link))
		}
	}
}

// send keeps the messages of one link selector on one link, and so in order.
func (g *Gateway) send(m mtp3.Message) error {
	if p := g.points[m.DPC]; p != nil {
		if links := *p.live.Load(); len(links) > 0 {
			return links[int(m.SLS)%len(links)].Send(m)
		}
	}
	return fmt.Errorf("no link reaches point code %d", m.DPC)
}

func (p *point) setReach(link *m3ua.Link, reachable bool) {
	p.changing.Lock()
	defer p.changing.Unlock()
	links := slices.DeleteFunc(slices.Clone(*p.live.Load()), func(l *m3ua.Link) bool { return l == link })
	if reachable {
		links = append(links, link)
	}
	p.live.Store(&links)
	if p.exchange != nil {
		p.exchange.SetReachable(len(links) > 0)
	}
}

// deliver hands a message to its user part, or says why it is not for us. From is nil if the link that
// it came on does not lead to its origin.
func (g *Gateway) deliver(m mtp3.Message, from *point) error {
	switch ss7 := g.cfg.SS7; {
	case m.DPC != ss7.PointCode:
		return fmt.Errorf("a message for point code %d, and ss7.point_code is %d", m.DPC, ss7.PointCode)
	case m.Network != ss7.Network:
		return fmt.Errorf("network indicator %d, and ss7.network is %d", m.Network, ss7.Network)
	case from == nil:
		return fmt.Errorf("%s from point code %d, which is not in the link's reaches", m.Service, m.OPC)
	case m.Service == mtp3.ISUP && from.exchange != nil:
		from.exchange.Receive(m.Data)
	case m.Service == mtp3.SCCP && g.sccp != nil:
		g.sccp.Receive(m)
	default:
		return fmt.Errorf("%s from point code %d, which the configuration has no use for", m.Service, m.OPC)
	}
	return nil
}

package gateway

import (
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/leg/trunk"
	"github.com/tandem-gw/tandem/sigtran/m3ua"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

var (
	selections = map[config.Selection]trunk.Selection{
		config.SelectLongestIdle: trunk.LongestIdle, config.SelectLowest: trunk.Lowest, config.SelectHighest: trunk.Highest,
	}
	codecs = map[config.Codec]call.Codec{config.PCMA: call.PCMA, config.PCMU: call.PCMU}
)

func (g *Gateway) buildTrunks() {
	for _, t := range g.cfg.Trunks {
		g.destinations[t.Name] = g.exchange(t.PointCode).AddTrunk(trunk.Options{
			Name: t.Name, Circuits: t.Circuits, Outgoing: t.Outgoing, Selection: selections[t.Selection],
			Overlap: t.Overlap, MaxDigits: t.MaxDigits, Timers: trunk.Timers(t.Timers),
			Local: t.Bearer.Local, Remote: t.Bearer.Remote, Codec: codecs[t.Bearer.Codec],
		})
	}
}

// exchange returns the one with this point code. New ones take the loops in turn.
func (g *Gateway) exchange(pc mtp3.PointCode) *exchange {
	if x := g.exchanges[pc]; x != nil {
		return x
	}
	x, ss7 := &exchange{}, g.cfg.SS7
	x.live.Store(new([]*m3ua.Link))
	x.Exchange = trunk.NewExchange(trunk.ExchangeOptions{
		Loop: g.loops[len(g.exchanges)%len(g.loops)], Variant: ss7.Variant, Own: ss7.PointCode, Peer: pc, Network: ss7.Network,
		Plan: g.plan, Calls: g.calls, Relay: g.opts.Relay, Send: x.send, Malformed: g.counter(isupProtocol), Log: g.log,
	})
	g.exchanges[pc] = x
	return x
}

// An exchange is a neighbouring switch, and the links that reach it now.
type exchange struct {
	*trunk.Exchange
	changing sync.Mutex
	live     atomic.Pointer[[]*m3ua.Link]
}

// send keeps the messages of one link selector on one link, and so in order.
func (x *exchange) send(m mtp3.Message) error {
	links := *x.live.Load()
	if len(links) == 0 {
		return fmt.Errorf("no link reaches point code %d", m.DPC)
	}
	return links[int(m.SLS)%len(links)].Send(m)
}

func (x *exchange) setReach(link *m3ua.Link, reachable bool) {
	x.changing.Lock()
	defer x.changing.Unlock()
	links := slices.DeleteFunc(slices.Clone(*x.live.Load()), func(l *m3ua.Link) bool { return l == link })
	if reachable {
		links = append(links, link)
	}
	x.live.Store(&links)
	x.SetReachable(len(links) > 0)
}

package replay

import (
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

const (
	// spareCircuits are for the calls that the gateway sends where the capture did not.
	spareCircuits = 4
	// digitWait stands in for T10. A call's digits are sent together, so it need not be long.
	digitWait = 250 * time.Millisecond
)

// A layout is the gateway that stands in for a signalling point, and how the capture maps onto it.
//
// The gateway picks the circuits of its own calls, so it cannot be held to the captured ones. Each
// trunk therefore has one set of circuits for the calls that come in and another for those that go
// out, and the two ends never seize the same one.
type layout struct {
	own    mtp3.PointCode // in the capture
	cfg    config.Config
	trunks []*trunk
	homes  map[home]*trunk
	notes  []string
}

// A home is a captured circuit.
type home struct {
	neighbour mtp3.PointCode
	cic       isup.CIC
}

type trunk struct {
	*config.Trunk
	captured [2]map[isup.CIC]bool // the circuits of incoming and of outgoing calls
	phone    netip.AddrPort       // the peer that places its outgoing calls
	incoming *circuitPool
	outgoing chan struct{} // a place for each call at a time
}

func newLayout(s *survey, own mtp3.PointCode, o Options) (*layout, error) {
	l := &layout{own: own, homes: map[home]*trunk{}}
	if o.Config == nil {
		l.cfg = plainConfig(s, own)
	} else if err := l.adopt(s, o); err != nil {
		return nil, err
	}
	rehouse(&l.cfg)
	for i := range l.cfg.Trunks {
		t := &trunk{Trunk: &l.cfg.Trunks[i], captured: [2]map[isup.CIC]bool{{}, {}}}
		t.phone = l.phoneFor(t.Name)
		t.Timers = scaled(t.Timers, o.Speed)
		t.Bearer = config.Bearer{Codec: t.Bearer.Codec} // a live TDM gateway would have its calls cleared
		l.trunks = append(l.trunks, t)
	}
	l.settle(s)
	return l, l.shareCircuits()
}

// plainConfig has a trunk and a phone for each neighbour, and no numbering plan, so that numbers
// cross as they are.
func plainConfig(s *survey, own mtp3.PointCode) config.Config {
	cfg := config.Config{SS7: config.SS7{Variant: s.variant, Format: s.format, PointCode: own}}
	for _, pc := range s.neighbours(own) {
		trunk, phone := fmt.Sprintf("trunk-%d", pc), fmt.Sprintf("phone-%d", pc)
		in, out := s.relations[direction{pc, own}], s.relations[direction{own, pc}]
		if in != nil {
			cfg.SS7.Network = in.network
		} else {
			cfg.SS7.Network = out.network
		}
		cfg.Trunks = append(cfg.Trunks, config.Trunk{
			Name: trunk, PointCode: pc, Selection: config.SelectLongestIdle, Timers: config.DefaultTimers(),
			Overlap: in != nil && in.overlap, MaxDigits: 32, Bearer: config.Bearer{Codec: config.PCMA},
		})
		cfg.SIP.Peers = append(cfg.SIP.Peers, config.Peer{Name: phone, Trusted: true})
		cfg.Routes = append(cfg.Routes, config.Route{From: trunk, To: []string{phone}}, config.Route{From: phone, To: []string{trunk}})
	}
	return cfg
}

// adopt takes what decides a call's course from the operator's configuration, and no address.
func (l *layout) adopt(s *survey, o Options) error {
	c := o.Config
	switch {
	case len(c.Trunks) == 0 || len(c.SIP.Peers) == 0:
		return errors.New("the configuration needs a trunk and a SIP peer to replay calls through")
	case c.SS7.Variant != s.variant:
		return fmt.Errorf("the capture is %s ISUP, and the configuration's ss7.variant is %s", s.variant, c.SS7.Variant)
	}
	l.cfg = config.Config{
		Numbering: c.Numbering, SS7: c.SS7, Routes: slices.Clone(c.Routes), ENUM: c.ENUM,
		Trunks: slices.Clone(c.Trunks), SIP: config.SIP{Peers: slices.Clone(c.SIP.Peers), Groups: c.SIP.Groups},
	}
	if len(c.ENUM.Servers) > 0 && !o.ENUM {
		l.notes = append(l.notes, "ENUM was not asked, and counted as having no records; --enum asks the configured servers")
	}
	if slices.ContainsFunc(c.Routes, func(r config.Route) bool { return r.Ask != "" }) {
		l.notes = append(l.notes, "no SCP was asked about the ISUP calls; a dialogue in the capture is replayed as a call of its own")
	}
	for i := range l.cfg.Routes {
		l.cfg.Routes[i].Ask = ""
	}
	return nil
}

// phoneFor returns the first peer that has a route to a trunk, or else the first of all.
func (l *layout) phoneFor(trunk string) netip.AddrPort {
	peers := l.cfg.SIP.Peers
	for _, r := range l.cfg.Routes {
		if !slices.Contains(r.To, trunk) {
			continue
		}
		if i := slices.IndexFunc(peers, func(p config.Peer) bool { return p.Name == r.From }); i >= 0 {
			peers = peers[i:]
			break
		}
	}
	return addressOf(peers[0])
}

// scaled keeps a replay in slow motion from running into the timers.
func scaled(t config.Timers, speed float64) config.Timers {
	if speed > 0 && speed < 1 {
		for _, d := range []*time.Duration{&t.T1, &t.T7, &t.T9, &t.T11, &t.T35} {
			*d = atSpeed(*d, speed)
		}
	}
	t.T10 = digitWait
	return t
}

// settle gives each captured circuit a trunk: the one that has it, or else the first to that point,
// or else the first of all.
func (l *layout) settle(s *survey) {
	for _, pc := range s.neighbours(l.own) {
		candidates := slices.DeleteFunc(slices.Clone(l.trunks), func(t *trunk) bool { return t.PointCode != pc })
		if len(candidates) == 0 {
			candidates = l.trunks[:1]
			l.notes = append(l.notes, fmt.Sprintf("no trunk goes to point code %d, so trunk %q took its calls", pc, candidates[0].Name))
		}
		for way, r := range []*relation{s.relations[direction{pc, l.own}], s.relations[direction{l.own, pc}]} {
			if r == nil {
				continue
			}
			for cic := range r.circuits {
				t := candidates[max(0, slices.IndexFunc(candidates, func(t *trunk) bool { return slices.Contains(t.Circuits, cic) }))]
				l.homes[home{pc, cic}], t.captured[way][cic] = t, true
			}
		}
	}
}

// shareCircuits gives each trunk its two sets. A captured circuit keeps its number where it can.
func (l *layout) shareCircuits() error {
	sharers := map[mtp3.PointCode]int{}
	for _, t := range l.trunks {
		sharers[t.PointCode]++
	}
	taken := map[home]bool{}
	highest := l.cfg.SS7.Variant.MaxCIC()
	claim := func(t *trunk, way int) []isup.CIC {
		wanted := min(len(t.captured[way])+way*spareCircuits, int(highest)/2/sharers[t.PointCode])
		var got []isup.CIC
		try := func(cic isup.CIC) {
			if h := (home{t.PointCode, cic}); len(got) < wanted && !taken[h] {
				got, taken[h] = append(got, cic), true
			}
		}
		for _, cic := range slices.Sorted(maps.Keys(t.captured[way])) {
			try(cic)
		}
		for cic := isup.CIC(1); cic <= highest && len(got) < wanted; cic++ {
			try(cic)
		}
		slices.Sort(got)
		return got
	}
	for _, t := range l.trunks {
		t.Circuits = claim(t, 0)
		t.incoming = newCircuitPool(t.Circuits)
	}
	for _, t := range l.trunks {
		if t.Outgoing = claim(t, 1); len(t.Outgoing) == 0 {
			return fmt.Errorf("there are too many trunks to point code %d to replay", t.PointCode)
		}
		t.Circuits = slices.Sorted(slices.Values(slices.Concat(t.Circuits, t.Outgoing)))
		t.outgoing = make(chan struct{}, max(1, len(t.Outgoing)-spareCircuits))
	}
	return nil
}

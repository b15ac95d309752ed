package trace

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/tandem-gw/tandem/internal/describe"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/media/mgcp"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sccp"
	"github.com/tandem-gw/tandem/sipconv"
)

// A Network is what it takes to read the messages, and to name those who sent them.
type Network struct {
	Format  mtp3.Format
	Variant isup.Variant
	Plan    sipconv.Plan
	Trunks  []Trunk
	Peers   []Peer
	SCPs    []SCP

	endpoints map[string]circuitKey // by their names in lower case
}

// A Trunk is circuits to an exchange.
type Trunk struct {
	Name      string
	PointCode mtp3.PointCode
	Circuits  []isup.CIC
	Endpoints []mgcp.Endpoint // of the circuits, if they have any
}

// A Peer is a SIP peer whose address is known.
type Peer struct {
	Name    string
	Address netip.AddrPort
}

// An SCP is one that we ask.
type SCP struct {
	Name    string
	Address sccp.Address
}

func (n *Network) index() {
	n.endpoints = map[string]circuitKey{}
	for _, t := range n.Trunks {
		for i, e := range t.Endpoints {
			n.endpoints[strings.ToLower(string(e))] = circuitKey{t.PointCode, t.Circuits[i]}
		}
	}
}

func (n *Network) dialect() describe.Dialect {
	return describe.Dialect{Format: n.Format, Variant: n.Variant}
}

func (n *Network) sccp() sccp.Codec {
	if n.Variant == isup.ANSI {
		return sccp.Codec{Format: n.Format, Variant: sccp.ANSI}
	}
	return sccp.Codec{Format: n.Format}
}

func (n *Network) circuitOf(e mgcp.Endpoint) (circuitKey, bool) {
	key, ok := n.endpoints[strings.ToLower(string(e))]
	return key, ok
}

func (n *Network) pointCodeOf(trunk string) mtp3.PointCode {
	return find(n.Trunks, func(t Trunk) bool { return t.Name == trunk }).PointCode
}

func (n *Network) hasExchange(pc mtp3.PointCode) bool { return n.exchangeName(pc) != "" }

// exchangeName returns that of the first trunk to it.
func (n *Network) exchangeName(pc mtp3.PointCode) string {
	return find(n.Trunks, func(t Trunk) bool { return t.PointCode == pc }).Name
}

func (n *Network) trunkName(pc mtp3.PointCode, cic isup.CIC) string {
	return find(n.Trunks, func(t Trunk) bool { return t.PointCode == pc && slices.Contains(t.Circuits, cic) }).Name
}

func (n *Network) peerName(address netip.AddrPort) string {
	return find(n.Peers, func(p Peer) bool { return p.Address == address }).Name
}

func (n *Network) scpName(a sccp.Address) string {
	return find(n.SCPs, func(s SCP) bool {
		if s.Address.RouteOnTitle {
			return s.Address.SSN == a.SSN && s.Address.Title.Digits == a.Title.Digits
		}
		return s.Address.SSN == a.SSN && s.Address.PointCode == a.PointCode
	}).Name
}

// find returns the first that fits, or the zero value.
func find[T any](list []T, fits func(T) bool) (found T) {
	if i := slices.IndexFunc(list, fits); i >= 0 {
		return list[i]
	}
	return found
}

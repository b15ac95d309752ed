package gateway

import (
	"net"
	"slices"
	"strconv"

	"github.com/tandem-gw/tandem/internal/admin"
	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/leg/trunk"
)

// Health says how the gateway is doing.
func (g *Gateway) Health() admin.Health {
	h := admin.Health{Ready: g.Ready(), Calls: g.calls.Calls(), ActiveLinks: int(g.activeLinks.Load()), Malformed: map[string]uint64{}}
	for p, count := range g.malformed {
		h.Malformed[string(p)] = count.Load()
	}
	return h
}

// operated is the gateway as the API sees it.
type operated struct{ *Gateway }

func (o operated) Services() (all []admin.Service) {
	for _, s := range o.Config().Services {
		all = append(all, admin.Service{Name: s.Name, Type: s.Type})
	}
	return all
}

var linkProtocols = map[config.LinkProtocol]string{config.M3UA: "m3ua", config.M2PA: "m2pa"}

func (o operated) Links() (all []admin.Link) {
	for _, s := range o.Gateway.Links() {
		l := admin.Link{
			Name: s.Name, Protocol: linkProtocols[s.Protocol], State: s.State.String(), Reaches: []uint32{},
			Sent: s.Sent, Received: s.Received, Malformed: s.Malformed, Failures: s.Failures,
			Relayed: s.Relayed, Dropped: s.Dropped, Diverted: s.Diverted,
		}
		if s.Stopped {
			l.State = "stopped"
		}
		if s.Peer.IsValid() {
			l.Peer = s.Peer.String()
		}
		for _, pc := range s.Reaches {
			l.Reaches = append(l.Reaches, uint32(pc))
		}
		all = append(all, l)
	}
	return all
}

func (o operated) Peers() (all []admin.Peer) {
	configured := o.Config().SIP.Peers
	for _, s := range o.PeerStates() {
		p := admin.Peer{Name: s.Name, Up: s.Up, Calls: s.Calls, Refused: s.Refused}
		if i := slices.IndexFunc(configured, func(c config.Peer) bool { return c.Name == s.Name }); i >= 0 {
			p.Address, p.Probed = peerAddress(configured[i]), configured[i].Probe > 0
		}
		all = append(all, p)
	}
	return all
}

func peerAddress(p config.Peer) string {
	if p.Port == 0 || p.Host == "" {
		return p.Host
	}
	return net.JoinHostPort(p.Host, strconv.Itoa(int(p.Port)))
}

func (o operated) Trunks() (all []*trunk.Trunk) {
	for _, t := range o.Config().Trunks {
		if built := o.Trunk(t.Name); built != nil {
			all = append(all, built)
		}
	}
	return all
}

func (o operated) Figures() admin.Figures {
	census := o.Census()
	return admin.Figures{
		Dialogues: census.Dialogues, Ports: census.Ports, DroppedSIP: o.DroppedSIP(), Refused: o.Refused(),
		Dialogs: census.SIP.Sessions, Transactions: census.SIP.Transactions,
	}
}

package trace

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/tandem-gw/tandem/internal/describe"
	"github.com/tandem-gw/tandem/internal/dialogue"
	"github.com/tandem-gw/tandem/internal/observed"
	"github.com/tandem-gw/tandem/internal/tap"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// A Ladder is a call's messages in all protocols, in the order in which the gateway saw them.
type Ladder struct {
	Call      string  `json:"call,omitempty"` // the ID of the whole, even if a part was asked for
	Live      bool    `json:"live"`
	StartLost bool    `json:"start_lost"` // the ring no longer has the first messages
	Omitted   int     `json:"omitted"`    // from the middle, beyond 1,000
	Parties   []Party `json:"parties"`    // from left to right: the first neighbour, Tandem, the rest
	Steps     []Step  `json:"steps"`
}

// A Party is a column of a ladder.
type Party struct {
	Name    string    `json:"name"`
	Kind    PartyKind `json:"kind"`
	Address string    `json:"address,omitempty"`
}

// A PartyKind says what a party is.
type PartyKind string

// The kinds of party.
const (
	Tandem       PartyKind = "tandem"
	Switch       PartyKind = "switch"
	ServicePoint PartyKind = "scp"
	SIPPeer      PartyKind = "sip"
	NameServer   PartyKind = "dns"
	MediaGateway PartyKind = "media_gateway"
)

// A Step is one message.
type Step struct {
	Time   time.Time `json:"time"`
	From   int       `json:"from"` // an index of Parties
	To     int       `json:"to"`
	Repeat bool      `json:"repeat"`
	describe.View
}

// Ladder draws any messages of the tap, as they are: see Mask. The network may be empty but for its
// format and variant.
func (n *Network) Ladder(messages []tap.Message) Ladder { return n.ladder(messages, nil) }

// A drawing is a ladder in the making.
type drawing struct {
	Ladder
	network *Network
	names   map[string]string // of parties, by Call-ID or by our transaction ID
	tracker *dialogue.Tracker

	dialogues map[*dialogue.Dialogue]Party
	addresses map[string]Party
	seen      map[sighting]bool
	latest    map[circuitKey]sighting
}

type sighting struct {
	sent   bool
	remote netip.AddrPort
	data   string
}

func (n *Network) ladder(messages []tap.Message, names map[string]string) Ladder {
	d := drawing{
		network: n, names: names, tracker: dialogue.NewTracker(n.Format, n.Variant),
		dialogues: map[*dialogue.Dialogue]Party{}, addresses: map[string]Party{}, seen: map[sighting]bool{}, latest: map[circuitKey]sighting{},
	}
	d.Parties, d.Steps = []Party{}, make([]Step, 0, len(messages))
	for _, m := range messages {
		step, party := d.read(m)
		step.Time, step.From = m.Time, d.column(party)
		if step.To = d.column(Party{Name: "Tandem", Kind: Tandem}); m.Sent {
			step.From, step.To = step.To, step.From
		}
		d.Steps = append(d.Steps, step)
	}
	return d.Ladder
}

func (d *drawing) column(p Party) int {
	i := slices.IndexFunc(d.Parties, func(known Party) bool { return known.Name == p.Name && known.Kind == p.Kind })
	if i < 0 {
		i, d.Parties = len(d.Parties), append(d.Parties, p)
	}
	return i
}

func (d *drawing) read(m tap.Message) (Step, Party) {
	var view describe.View
	party := Party{Address: m.Remote.String()}
	switch m.Protocol {
	case tap.SIP:
		view, party.Kind = d.network.dialect().SIP(m.Data), SIPPeer
		party.Name = cmp.Or(d.network.peerName(m.Remote), d.names[callIDOf(m.Data)], party.Address)
	case tap.DNS:
		view, party.Kind, party.Name = describe.DNS(m.Data), NameServer, "DNS "+m.Remote.Addr().String()
	case tap.MGCP:
		view, party.Kind, party.Name = describe.MGCP(m.Data), MediaGateway, "MGW "+m.Remote.Addr().String()
	default:
		return d.readSS7(m)
	}
	now := sighting{m.Sent, m.Remote, string(m.Data)}
	step := Step{View: view, Repeat: d.seen[now]}
	d.seen[now] = true
	return step, party
}

func (d *drawing) readSS7(tapped tap.Message) (Step, Party) {
	seen := observed.Unwrap(tapped.Data, d.network.Format)
	seen.Time = tapped.Time
	m := d.tracker.Add(seen)
	record := d.network.dialect().Describe(&m)
	step, pc := Step{View: record.View(), Repeat: m.Repeat}, farEnd(m.Message.Message, tapped.Sent)
	switch {
	case m.Kind != observed.Routed:
		return step, Party{Name: "link", Kind: Switch}
	case m.SCCP.Type != 0:
		return step, d.subsystem(&m, pc, tapped.Sent)
	case record.CIC == nil:
		return step, exchange(d.network.exchangeName(pc), pc)
	}
	key, now := circuitKey{pc, *record.CIC}, sighting{sent: tapped.Sent, data: string(m.Data)}
	step.Repeat = d.latest[key] == now && record.Type != isup.SAM.String() // a digit may be dialled twice
	d.latest[key] = now
	return step, exchange(d.network.trunkName(pc, key.cic), pc)
}

func exchange(name string, pc mtp3.PointCode) Party {
	address := fmt.Sprintf("PC %d", pc)
	return Party{Name: cmp.Or(name, address), Kind: Switch, Address: address}
}

// subsystem keeps a dialogue in one column, though its peer may answer from another address.
func (d *drawing) subsystem(m *dialogue.Message, via mtp3.PointCode, sent bool) Party {
	address := farAddress(m.SCCP, via, sent)
	party, known := d.dialogues[m.Dialogue]
	if !known {
		party, known = d.addresses[address.String()]
	}
	if !known {
		party = Party{Name: address.String(), Kind: Switch, Address: address.String()}
		switch scp := d.scpOf(m, d.network.scpName(address), sent); {
		case scp != "":
			party.Name, party.Kind = scp, ServicePoint
		case address.HasPointCode && d.network.hasExchange(address.PointCode):
			party = exchange(d.network.exchangeName(address.PointCode), address.PointCode)
		}
	}
	if d.addresses[address.String()] = party; m.Dialogue != nil {
		d.dialogues[m.Dialogue] = party
	}
	return party
}

// scpOf names the SCP that a dialogue's first message is to or from, if any. One node may be both a
// switch and an SCP, and it is an SCP that we begin with.
func (d *drawing) scpOf(m *dialogue.Message, byAddress string, sent bool) string {
	if sent {
		return cmp.Or(d.names[m.TCAP.OTID.String()], byAddress)
	}
	return d.names[m.TCAP.DTID.String()]
}

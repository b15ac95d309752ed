package load

import (
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tandem-gw/tandem/internal/config"
)

// The timers of RFC 3261, 17.1.1.1.
const t1, t2 = 500 * time.Millisecond, 4 * time.Second

// A phone stands at the address of a SIP peer. It places calls, answers them, and as an application
// server redirects those that a trigger brings.
type phone struct {
	*generator
	config.Peer
	own     netip.AddrPort
	wire    wire
	outbox  [][]byte
	callees map[string]*callee // by the Call-ID's line
	// sink is the port that calls without voice name, so that ringing tone has somewhere to go.
	sink uint16

	hailing, hailed, probed bool
	hail                    repeater

	// These are the parts of its messages that do not change.
	uri, via, contact, caller, callIDEnd, origin string
}

func (g *generator) openPhones() error {
	for _, peer := range g.cfg.SIP.Peers {
		address, err := netip.ParseAddr(peer.Host)
		if err != nil || !g.machine.has(address) || peer.Transport == config.SIPTLS {
			continue
		}
		p := &phone{generator: g, Peer: peer, own: netip.AddrPortFrom(address, peer.Port), callees: map[string]*callee{}}
		if err := p.open(); err != nil {
			return fmt.Errorf("peer %q: %w", peer.Name, err)
		}
		if g.phones = append(g.phones, p); peer.Name == g.Peer {
			slices.Reverse(g.phones)
		}
	}
	if name := g.Peer; name != "" && (len(g.phones) == 0 || g.phones[0].Name != name) {
		return fmt.Errorf("--peer: no SIP peer named %q is on udp or tcp at an IP address of this machine: name one that is", name)
	}
	return nil
}

func (p *phone) open() error {
	gateway, err := p.gateway()
	if err != nil {
		return err
	}
	open := p.openDatagrams
	if p.Transport == config.SIPTCP {
		open = p.openConnections
	}
	if p.wire, err = open(p.own, gateway, p.receive); err != nil {
		return fmt.Errorf("%w: the load takes the peer's place, so stop whatever is there", err)
	}
	p.closers = append(p.closers, p.wire.close)
	sink, err := net.ListenUDP("udp", &net.UDPAddr{IP: p.own.Addr().AsSlice()})
	if err != nil {
		return err
	}
	p.sink, p.closers = portOf(sink), append(p.closers, func() { sink.Close() })

	run, family := strconv.FormatUint(rand.Uint64(), 36), "IP4"
	if p.own.Addr().Is6() {
		family = "IP6"
	}
	p.uri = fmt.Sprintf("sip:%s@%v;user=phone", p.calledBy(p.Name), gateway)
	p.via = fmt.Sprintf(" SIP/2.0\r\nMax-Forwards: 70\r\nVia: SIP/2.0/%s %v;branch=z9hG4bK%s.", strings.ToUpper(string(p.Transport)), p.own, run)
	p.contact = fmt.Sprintf("Contact: <sip:load@%v;transport=%s>\r\n", p.own, p.Transport)
	p.caller, p.callIDEnd = fmt.Sprintf("@%v;user=phone>", p.own), "."+run+"@load\r\n"
	p.origin = fmt.Sprintf("v=0\r\no=- 1 1 IN %[1]s %[2]v\r\ns=-\r\nc=IN %[1]s %[2]v\r\nt=0 0\r\nm=audio ", family, p.own.Addr())
	return nil
}

// gateway returns the address from which the gateway talks to this peer.
func (p *phone) gateway() (netip.AddrPort, error) {
	own, sip := p.own.Addr(), p.cfg.SIP
	for _, l := range sip.Listen {
		switch at := l.Address; {
		case l.Transport != p.Transport || at.Addr().Is4() != own.Is4():
		case !at.Addr().IsUnspecified() || own.IsLoopback():
			return concrete(at), nil
		case p.machine.has(sip.Advertise):
			return netip.AddrPortFrom(own, at.Port()), nil
		default:
			return netip.AddrPortFrom(sip.Advertise, at.Port()), nil
		}
	}
	return netip.AddrPort{}, fmt.Errorf("no %s listener is of the same family as %v: add one to sip: listen", p.Transport, own)
}

// awaited names what must still happen before the first call. It asks whether the gateway is there.
func (p *phone) awaited() []string {
	if !p.hailing {
		p.hailing, p.hail = true, repeater{phone: p}
		p.hail.start(p.endBare(p.appendTo(p.request("OPTIONS", p.uri, 0, "o", 1))), t1)
	}
	switch {
	case !p.hailed:
		return []string{fmt.Sprintf("a response to OPTIONS from peer %q", p.Name)}
	case p.Probe > 0 && !p.probed: // until then, the gateway may take it to be down
		return []string{fmt.Sprintf("a probe of peer %q", p.Name)}
	}
	return nil
}

func (p *phone) send(message []byte) { p.outbox = append(p.outbox, message) }

func (p *phone) flush() {
	if len(p.outbox) > 0 {
		p.wire.send(p.outbox)
		p.outbox = p.outbox[:0]
	}
}

func (p *phone) receive(messages [][]byte) {
	p.step(func() {
		var m message
		for _, data := range messages {
			switch {
			case !m.scan(data):
			case m.status == 0:
				p.requested(&m)
			case m.is("OPTIONS"):
				p.hailed = true
				p.hail.stop()
			default:
				p.responded(&m)
			}
		}
	})
}

func (p *phone) endBare(b []byte) []byte { return append(b, "Content-Length: 0\r\n\r\n"...) }

// endWithSDP offers or answers some formats, on a stream's port or, if that is nil, on the sink.
func (p *phone) endWithSDP(b []byte, voice *stream, formats string) []byte {
	port := p.sink
	if voice != nil {
		port = portOf(voice.conn)
	}
	var room [8]byte
	digits := strconv.AppendUint(room[:0], uint64(port), 10)
	b = append(append(b, p.contact...), "Content-Type: application/sdp\r\nContent-Length: "...)
	b = strconv.AppendInt(b, int64(len(p.origin)+len(digits)+len(formats)), 10)
	return append(append(append(append(b, blankLine...), p.origin...), digits...), formats...)
}

const offer = " RTP/AVP 8 0\r\na=rtpmap:8 PCMA/8000\r\na=rtpmap:0 PCMU/8000\r\n"

const offerWithEvents = " RTP/AVP 0 101\r\na=rtpmap:0 PCMU/8000\r\na=rtpmap:101 telephone-event/8000\r\n"

func answerTo(m *message) string {
	formats := " RTP/AVP 8\r\na=rtpmap:8 PCMA/8000\r\n"
	if m.payloadType() == pcmu {
		formats = " RTP/AVP 0\r\na=rtpmap:0 PCMU/8000\r\n"
	}
	return formats
}

// A repeater sends a message until it is stopped, at intervals that double up to a limit.
type repeater struct {
	timer
	phone          *phone
	message        []byte
	interval, most time.Duration
	spent          time.Duration
	// exhausted may be nil. It is called when a transaction would time out.
	exhausted func()
}

func (r *repeater) start(message []byte, most time.Duration) {
	r.message, r.interval, r.most, r.spent = message, t1, most, 0
	if r.fire == nil {
		r.fire = r.repeat
	}
	r.phone.send(message)
	r.phone.clock.set(&r.timer, t1)
}

func (r *repeater) repeat() {
	p := r.phone
	if r.spent += r.interval; r.spent >= 64*t1 && r.exhausted != nil {
		r.exhausted()
		return
	}
	switch {
	case !p.hailed:
		p.send(r.message)
	case p.Transport == config.SIPUDP:
		p.send(r.message)
		p.totals.repeats++
	}
	r.interval = min(2*r.interval, r.most)
	p.clock.set(&r.timer, r.interval)
}

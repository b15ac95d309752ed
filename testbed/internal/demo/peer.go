package demo

import (
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

const (
	notFound    sipua.Status = 404
	unavailable sipua.Status = 480
	noSuchCall  sipua.Status = 481
	terminated  sipua.Status = 487
)

// A peer is a SIP server whose users act by themselves. Loopback loses nothing, so it repeats nothing.
type peer struct {
	*parties
	phone   *sim.Phone
	handset *sim.Handset // for all its calls
	gateway netip.AddrPort
	calls   map[string]*sipCall // by Call-ID
}

type sipCall struct {
	party
	peer     *peer
	dialog   *sim.Dialog
	called   string
	answered bool
	gaveUp   bool
}

func (w *town) startPeers() (err error) {
	if w.carrier, err = w.startPeer(); err != nil {
		return err
	}
	if w.office, err = w.startPeer(); err != nil {
		return err
	}
	w.Carrier, w.Office = w.carrier.phone.Address, w.office.phone.Address
	return nil
}

func (w *town) startPeer() (*peer, error) {
	handset, err := sim.NewHandset(anyPort)
	if err != nil {
		return nil, err
	}
	w.atEnd(handset.Close)
	socket, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(anyPort))
	if err != nil {
		return nil, err
	}
	p := &peer{parties: w.parties, handset: handset, gateway: w.SIP, calls: map[string]*sipCall{}}
	var stop func()
	p.phone, stop = phoneOn(socket, func() netip.AddrPort { return p.gateway }, func(m *sipua.Message) { p.loop.Offer(func() { p.receive(m) }) })
	w.atEnd(stop)
	return p, nil
}

// phoneOn passes on what a socket receives, until it is stopped.
func phoneOn(socket *net.UDPConn, gateway func() netip.AddrPort, receive func(*sipua.Message)) (phone *sim.Phone, stop func()) {
	var reading sync.WaitGroup
	reading.Go(func() {
		for buffer := make([]byte, 65535); ; {
			size, from, err := socket.ReadFromUDPAddrPort(buffer)
			if err != nil {
				return
			}
			if m, err := sipua.Parse(buffer[:size], sipua.Flow{Protocol: sipua.UDP, Remote: from}); err == nil {
				receive(m)
			}
		}
	})
	phone = &sim.Phone{
		Address: socket.LocalAddr().(*net.UDPAddr).AddrPort(), Protocol: sipua.UDP,
		Send: func(data []byte) { _, _ = socket.WriteToUDPAddrPort(data, gateway()) },
	}
	return phone, func() {
		socket.Close()
		reading.Wait()
	}
}

func (p *peer) add(d *sim.Dialog, called string) *sipCall {
	c := &sipCall{party: party{parties: p.parties}, peer: p, dialog: d, called: called}
	p.calls[d.CallID] = c
	return c
}

func (p *peer) description() sipua.Content { return sim.SDP(p.handset.Address(), sim.PCMA) }

func (p *peer) dial(a attempt) {
	c := p.add(p.phone.NewCall("sip:+44"+a.caller+"@"+p.phone.Address.String(), "sip:+44"+a.called+"@"+p.gateway.String()), a.called)
	c.dialog.Invite(p.description())
	c.plan(a.patience, func() {
		c.gaveUp = true
		c.dialog.Cancel(sipua.Content{})
		c.plan(lastWait, c.forget)
	})
}

func (p *peer) receive(m *sipua.Message) {
	c := p.calls[m.CallID]
	switch {
	case m.Status != 0:
		if c != nil && m.Method == sipua.INVITE && m.Status >= sipua.OK {
			c.settled(m)
		}
	case m.Method == sipua.ACK:
	case m.Method == sipua.OPTIONS:
		p.phone.Respond(m, sipua.OK)
	case c != nil:
		c.requested(m)
	case m.Method != sipua.INVITE || m.To.Tag != "":
		p.phone.Respond(m, noSuchCall)
	case m.Header("Tandem-Service-Key") != "":
		p.phone.Take(m).Redirect("tel:+44" + fill(townLine))
	default:
		p.add(p.phone.Take(m), sipua.User(m.URI)).offered(m)
	}
}

func (c *sipCall) offered(invite *sipua.Message) {
	c.dialog.Reply(sipua.Trying, sipua.Content{})
	c.plan(between(30*time.Millisecond, 400*time.Millisecond), func() {
		switch fateOf(c.called) {
		case busy:
			c.refuse(busyHere)
		case unallocated:
			c.refuse(notFound)
		case ringsOn:
			c.dialog.Reply(sipua.Ringing, sipua.Content{})
			c.plan(ringOut, func() { c.refuse(unavailable) })
		default:
			c.dialog.Reply(sipua.Ringing, sipua.Content{})
			c.plan(ringTime(), func() {
				c.dialog.Reply(sipua.OK, c.peer.description())
				c.talk(invite)
			})
		}
	})
}

func (c *sipCall) refuse(status sipua.Status) {
	c.dialog.Reply(status, sipua.Content{})
	c.forget()
}

// settled takes the final response to our INVITE.
func (c *sipCall) settled(response *sipua.Message) {
	c.dialog.Ack(response, sipua.Content{})
	switch {
	case response.Status != sipua.OK:
		c.forget()
	case c.gaveUp:
		c.hangUp()
	case !c.answered:
		c.talk(response)
	}
}

func (c *sipCall) requested(m *sipua.Message) {
	if m.Method == sipua.INVITE {
		if m.To.Tag != "" {
			c.peer.phone.Send(m.Response(sipua.OK, c.dialog.Tag, c.peer.description()))
		}
		return
	}
	c.peer.phone.Send(m.Response(sipua.OK, c.dialog.Tag, sipua.Content{}))
	if m.Method == sipua.BYE {
		c.forget()
	} else if m.Method == sipua.CANCEL && !c.answered {
		c.refuse(terminated)
	}
}

func (c *sipCall) talk(description *sipua.Message) {
	if c.answered = true; speaks(c.called) {
		relay, _ := sim.ReadSDP(description)
		c.hum(c.peer.handset, relay, phoneNote)
	}
	c.plan(talkTime(), c.hangUp)
}

func (c *sipCall) hangUp() {
	c.dialog.Request(sipua.BYE, sipua.Content{})
	c.forget()
}

func (c *sipCall) forget() {
	c.stop()
	delete(c.peer.calls, c.dialog.CallID)
}

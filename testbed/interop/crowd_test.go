//go:build linux

package interop

import (
	"fmt"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// A crowd is any number of phones at one address. They answer every call, and repeat their requests as
// real ones do. All of them share one handset.
type crowd struct {
	sim.Phone
	gateway netip.AddrPort
	handset *sim.Handset
	wire    wire
	// redirects makes it an IP-SCP, which lets each call go on as dialled.
	redirects bool

	mu        sync.Mutex
	dialogs   map[string]*party // by Call-ID, the ended ones too
	byNumber  map[string]*party
	responses map[string]chan sipua.Status
}

// A party is a crowd's end of one call.
type party struct {
	*sim.Dialog
	crowd   *crowd
	relay   netip.AddrPort
	talking bool
	ended   bool
}

func startCrowd(t *testing.T, at, gateway netip.AddrPort, redirects bool) *crowd {
	c := &crowd{
		gateway: gateway, handset: newHandset(t, netip.AddrPortFrom(at.Addr(), 0)), redirects: redirects,
		dialogs: map[string]*party{}, byNumber: map[string]*party{}, responses: map[string]chan sipua.Status{},
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	send := c.wire.serve(t, at, c.receive)
	c.Phone = sim.Phone{Address: at, Protocol: sipua.UDP, Send: func(data []byte) { send(data, gateway) }}
	return c
}

func (c *crowd) description() sipua.Content { return sim.SDP(c.handset.Address(), sim.PCMU) }

func (c *crowd) receive(data []byte, from netip.AddrPort, _ sender) {
	m, err := sipua.Parse(data, sipua.Flow{Protocol: sipua.UDP, Remote: from})
	if err != nil || m.Method == sipua.ACK || m.Status > 0 && m.Status < 200 {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	switch p := c.dialogs[m.CallID]; {
	case m.Status != 0:
		p.take(m)
	case m.Method == sipua.INVITE && m.To.Tag == "":
		c.pickUp(m)
	case m.Method == sipua.OPTIONS:
		c.Respond(m, 200)
	case p == nil || p.ended:
		c.Respond(m, 481)
	case m.Method == sipua.INVITE:
		c.Send(m.Response(200, "", c.description()))
	default:
		p.ended = m.Method == sipua.BYE
		c.Respond(m, 200)
	}
}

func (c *crowd) pickUp(invite *sipua.Message) {
	number, _, _ := strings.Cut(strings.TrimPrefix(invite.URI, "sip:"+e164("")), "@")
	if c.redirects {
		c.Take(invite).Redirect("tel:" + e164(number))
		return
	}
	p := c.dialogs[invite.CallID]
	if p == nil {
		p = &party{Dialog: c.Take(invite), crowd: c, talking: true}
		p.relay, _ = sim.ReadSDP(invite)
		c.dialogs[p.CallID], c.byNumber[number] = p, p
	}
	p.Reply(200, c.description())
}

func (p *party) take(response *sipua.Message) {
	if response.Method == sipua.INVITE {
		if p.Ack(response, nothing); response.Status == 200 {
			p.relay, _ = sim.ReadSDP(response)
			p.talking = true
		}
	}
	offer(p.crowd.responses[p.CallID+string(response.Method)], response.Status)
}

// request returns the final status, or 0 if there is none.
func (p *party) request(method sipua.Method, send func()) sipua.Status {
	c, final := p.crowd, make(chan sipua.Status, 1)
	var data []byte
	c.mu.Lock()
	c.responses[p.CallID+string(method)] = final
	p.Phone = &sim.Phone{Address: c.Address, Protocol: c.Protocol, Send: func(written []byte) { data = written }}
	send()
	p.Phone = &c.Phone
	c.mu.Unlock()
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); {
		c.Send(data)
		select {
		case status := <-final:
			return status
		case <-time.After(500 * time.Millisecond):
		}
	}
	return 0
}

func (c *crowd) dial(national string) (*party, sipua.Status) {
	p := &party{Dialog: c.NewCall(fmt.Sprintf("sip:%s@%s", e164(extension), c.Address), fmt.Sprintf("sip:%s@%s", e164(national), c.gateway)), crowd: c}
	c.mu.Lock()
	c.dialogs[p.CallID] = p
	c.mu.Unlock()
	return p, p.request(sipua.INVITE, func() { p.Invite(c.description()) })
}

func (p *party) hangUp() sipua.Status {
	return p.request(sipua.BYE, func() {
		p.ended = true
		p.Request(sipua.BYE, nothing)
	})
}

func (c *crowd) called(national string) *party {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.byNumber[national]
}

// talking counts the phones that are off the hook.
func (c *crowd) talking() (count int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, p := range c.dialogs {
		if p.talking && !p.ended {
			count++
		}
	}
	return count
}

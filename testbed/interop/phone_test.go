//go:build linux

package interop

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

var nothing sipua.Content

// A phone is a simulated one on UDP, which speaks µ-law.
type phone struct {
	sim.Phone
	t       *testing.T
	gateway netip.AddrPort
	handset *sim.Handset
	inbox   chan *sipua.Message
}

func startPhone(t *testing.T, at, gateway netip.AddrPort) *phone {
	t.Helper()
	socket, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(at))
	check(t, err)
	p := &phone{t: t, gateway: gateway, handset: newHandset(t, netip.AddrPortFrom(at.Addr(), 0)), inbox: make(chan *sipua.Message, 64)}
	p.Phone = sim.Phone{Address: at, Protocol: sipua.UDP, Send: func(data []byte) { must(socket.WriteToUDPAddrPort(data, gateway)) }}
	go p.receive(socket)
	t.Cleanup(func() { socket.Close() })
	return p
}

// receive drops 100 Trying, and the repeats that a slow machine brings about.
func (p *phone) receive(socket *net.UDPConn) {
	seen := map[string]bool{}
	for buffer := make([]byte, 65535); ; {
		size, err := socket.Read(buffer)
		if err != nil {
			return
		}
		text := string(buffer[:size])
		m, err := sipua.Parse([]byte(text), sipua.Flow{Protocol: sipua.UDP, Remote: p.gateway})
		if err == nil && m.Status != 100 && !seen[text] {
			seen[text] = true
			offer(p.inbox, m)
		}
	}
}

func (p *phone) next() *sipua.Message {
	p.t.Helper()
	select {
	case m := <-p.inbox:
		return m
	case <-time.After(patience):
		p.t.Fatalf("the phone at %s got nothing", p.Address)
		return nil
	}
}

// expect takes the next message, which must have this method or status: "BYE" or "180".
func (p *phone) expect(want string) *sipua.Message {
	p.t.Helper()
	m := p.next()
	if got := sim.SIPLabel(m); !strings.HasPrefix(got, want) {
		p.t.Fatalf("the phone at %s got %s, want %s", p.Address, got, want)
	}
	return m
}

func (p *phone) description() sipua.Content { return sim.SDP(p.handset.Address(), sim.PCMU) }

func (p *phone) dial(national string) *sim.Dialog {
	d := p.NewCall(fmt.Sprintf("sip:%s@%s", e164(extension), p.Address), fmt.Sprintf("sip:%s@%s", e164(national), p.gateway))
	d.Invite(p.description())
	return d
}

// expectAnswer follows a call of ours until it is answered, and returns where to send the voice.
func (p *phone) expectAnswer(d *sim.Dialog) netip.AddrPort {
	p.t.Helper()
	p.expect("180")
	answer := p.expect("200")
	d.Ack(answer, nothing)
	relay, _ := sim.ReadSDP(answer)
	return relay
}

// pickUp rings, and then answers.
func (p *phone) pickUp(invite *sipua.Message) {
	p.t.Helper()
	d := p.Take(invite)
	d.Reply(180, nothing)
	d.Reply(200, p.description())
	p.expect("ACK")
}

func (p *phone) expectBye() {
	p.t.Helper()
	p.Respond(p.expect("BYE"), 200)
}

func newHandset(t *testing.T, at netip.AddrPort) *sim.Handset {
	t.Helper()
	h, err := sim.NewHandset(at)
	check(t, err)
	t.Cleanup(h.Close)
	return h
}

// expectHeard has one handset hum to an address until another, or the same, hears the note.
func expectHeard(t *testing.T, from *sim.Handset, to netip.AddrPort, by *sim.Handset, law uint8, hertz int) {
	t.Helper()
	var humming sync.WaitGroup
	defer humming.Wait()
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	humming.Go(func() { from.Hum(ctx, to, law, float64(hertz)) })
	const packets = 10
	want := sim.Sound{Packets: packets, PayloadType: law, Hertz: hertz}
	eventually(t, fmt.Sprintf("note of %d Hz at %s", hertz, by.Address()), func() bool { return by.Listen(packets) == want })
}

package calls_test

import (
	"fmt"
	"time"

	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// The timers of RFC 3261.
const (
	modelT1      = 500 * time.Millisecond
	modelT2      = 4 * time.Second
	modelTimeout = 64 * modelT1
)

// A modelPhone is a user agent with transactions of its own, which share no code with the gateway's.
type modelPhone struct {
	*shuffle
	writer  *sim.Phone
	written []byte
	wire    func([]byte)

	dialogs  []*modelCall
	clients  map[modelKey]*modelClient
	servers  map[modelKey]*modelServer
	copies   map[modelKey]int // of each BYE
	lastPort uint16
}

type modelKey struct {
	callID string
	cseq   uint32
	method sipua.Method
}

func modelKeyOf(m *sipua.Message) modelKey { return modelKey{m.CallID, m.CSeq, m.Method} }

type modelClient struct {
	proceeding, done bool
	ack              []byte
	// respond gets each provisional response and the first final one, or nil when time is up.
	respond func(*sipua.Message)
}

type modelServer struct {
	request *sipua.Message
	last    []byte // response
	acked   func() // while a final response to INVITE is being repeated
}

func newModelPhone(s *shuffle, writer *sim.Phone) *modelPhone {
	p := &modelPhone{
		shuffle: s, writer: writer, wire: writer.Send, lastPort: 6000,
		clients: map[modelKey]*modelClient{}, servers: map[modelKey]*modelServer{}, copies: map[modelKey]int{},
	}
	writer.Send = func(data []byte) { p.written = data }
	return p
}

// carry lets a BYE through by its fourth copy: no agent can learn of one that never arrives.
func (p *modelPhone) carry(from int, m *sipua.Message, arrive func()) {
	t := transit{from: from, to: atGateway + atPhone - from, arrive: arrive, label: fmt.Sprintf("%s %d in %.3s", m.Method, m.CSeq, m.CallID)}
	if m.Status != 0 {
		t.label = fmt.Sprint(int(m.Status), " ", t.label)
	} else if m.Method == sipua.BYE {
		key := modelKey{m.CallID + m.From.Tag, m.CSeq, m.Method}
		p.copies[key]++
		t.safe = p.copies[key] >= 4
	}
	p.datagram(t)
}

func (p *modelPhone) transmit(data []byte) *sipua.Message {
	m, err := sipua.Parse(data, sipua.Flow{})
	if err != nil {
		p.Fatalf("the phone wrote %q: %v", data, err)
	}
	p.carry(atPhone, m, func() { p.wire(data) })
	return m
}

// persist repeats a message that has just been sent, at doubling intervals up to a limit, for as
// long as it is wanted. If it still is after 64*T1, it has expired.
func (p *modelPhone) persist(data []byte, limit time.Duration, wanted func() bool, expired func()) {
	var again func(interval, left time.Duration)
	again = func(interval, left time.Duration) {
		p.after(min(interval, left), func() {
			switch {
			case !wanted():
			case left <= interval:
				expired()
			default:
				p.transmit(data)
				again(min(2*interval, limit), left-interval)
			}
		})
	}
	again(modelT1, modelTimeout)
}

// request sends the one that was just written.
func (p *modelPhone) request(respond func(*sipua.Message)) {
	data, c := p.written, &modelClient{respond: respond}
	m := p.transmit(data)
	p.clients[modelKeyOf(m)] = c
	limit, wanted := modelT2, func() bool { return !c.done }
	if m.Method == sipua.INVITE {
		limit, wanted = modelTimeout, func() bool { return !c.done && !c.proceeding }
	}
	p.persist(data, limit, wanted, func() { respond(nil) })
}

func (p *modelPhone) receive(m *sipua.Message) {
	key := modelKeyOf(m)
	switch {
	case m.Status != 0:
		p.takeResponse(p.clients[key], m)
	case m.Method == sipua.ACK:
		key.method = sipua.INVITE
		if t := p.servers[key]; t != nil && t.acked != nil {
			acked := t.acked
			t.acked = nil
			acked()
		}
	case p.servers[key] != nil:
		p.transmit(p.servers[key].last)
	default:
		p.servers[key] = &modelServer{request: m}
		p.takeRequest(p.servers[key])
	}
}

func (p *modelPhone) takeResponse(c *modelClient, m *sipua.Message) {
	switch {
	case c == nil:
		p.Fatalf("%d answers a %s that was never sent", m.Status, m.Method)
	case !c.done:
		c.proceeding, c.done = true, m.Status >= 200
		if c.done && m.Method == sipua.INVITE {
			c.ack = p.find(m).acknowledge(m)
		}
		c.respond(m)
	case c.ack != nil && m.Status >= 200:
		p.transmit(c.ack)
	}
}

func (p *modelPhone) find(m *sipua.Message) *modelCall {
	for _, c := range p.dialogs {
		if c.CallID == m.CallID {
			return c
		}
	}
	return nil
}

func (p *modelPhone) reply(t *modelServer, status sipua.Status, tag string, c sipua.Content) {
	t.last = t.request.Response(status, tag, with(c, "Contact: <sip:"+p.writer.Address.String()+">"))
	p.transmit(t.last)
}

// conclude repeats the final response to an INVITE until its ACK comes, or time is up.
func (p *modelPhone) conclude(t *modelServer, status sipua.Status, tag string, c sipua.Content, done func(acked bool)) {
	p.reply(t, status, tag, c)
	t.acked = func() { done(true) }
	p.persist(t.last, modelT2, func() bool { return t.acked != nil }, func() {
		t.acked = nil
		p.seen["no ACK"]++
		done(false)
	})
}

func (p *modelPhone) takeRequest(t *modelServer) {
	switch m, c := t.request, p.find(t.request); {
	case c != nil:
		c.takeRequest(t)
	case m.Method == sipua.INVITE && m.To.Tag == "":
		p.offered(t)
	default:
		p.reply(t, 481, "none", sipua.Content{})
	}
}

func (p *modelPhone) act() {
	var live []*modelCall
	for _, c := range p.dialogs {
		if c.state != callOver {
			live = append(live, c)
		}
	}
	if live == nil || p.chance(25) {
		p.dial()
	} else {
		shufflePick(p.shuffle, live...).act()
	}
}

// answered returns the answered calls, by their numbers.
func (p *modelPhone) answered() map[string]*modelCall {
	calls := map[string]*modelCall{}
	for _, c := range p.dialogs {
		if c.state == callUp {
			if calls[c.number] != nil {
				p.Fatalf("call %s has two dialogs", c.number)
			}
			calls[c.number] = c
		}
	}
	return calls
}

func (p *modelPhone) unsettled() (left []string) {
	for _, c := range p.dialogs {
		if c.state != callOver && (c.state != callUp || c.inviting) {
			left = append(left, fmt.Sprintf("the phone's call %.3s is %s, with an INVITE pending: %v", c.CallID, c.state, c.inviting))
		}
	}
	return left
}

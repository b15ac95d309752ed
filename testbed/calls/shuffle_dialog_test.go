package calls_test

import (
	"bytes"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"time"

	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

type modelCallState string

const (
	callDialling  modelCallState = "dialling"
	callRinging   modelCallState = "ringing"   // their INVITE has had no final response
	callAnswering modelCallState = "answering" // our 200 has had no ACK
	callUp        modelCallState = "up"
	callOver      modelCallState = "over"
)

// modelPatience is how long the phone waits for the final response to an INVITE.
const modelPatience = 3 * time.Minute

// A modelCall is a dialog of the modelPhone.
type modelCall struct {
	*sim.Dialog
	phone   *modelPhone
	number  string
	state   modelCallState
	voice   netip.AddrPort
	version int  // of our SDP
	leaving bool // the user has hung up

	// As the client of an INVITE.
	inviting, offerless bool
	heard, cancelled    bool
	theirRSeq           int

	// As its server.
	invite    *modelServer
	serving   bool // a re-INVITE's 200 has had no ACK
	rseq      int
	unpracked bool
	theirCSeq uint32
}

func (p *modelPhone) newCall(d *sim.Dialog, number string, state modelCallState) *modelCall {
	c := &modelCall{Dialog: d, phone: p, number: number, state: state, voice: p.nextVoice()}
	p.dialogs = append(p.dialogs, c)
	return c
}

func (p *modelPhone) nextVoice() netip.AddrPort {
	p.lastPort += 2
	return netip.AddrPortFrom(p.writer.Address.Addr(), p.lastPort)
}

// describe returns an offer, or the answer to a message's.
func (c *modelCall) describe(voice netip.AddrPort, offer *sipua.Message) sipua.Content {
	c.version++
	content := sim.SDP(voice, sim.PCMA)
	content.Body = bytes.Replace(content.Body, []byte("o=- 1 1"), fmt.Append(nil, "o=- 1 ", c.version), 1)
	for theirs, ours := range map[string]string{"a=sendonly": "a=recvonly\r\n", "a=inactive": "a=inactive\r\n"} {
		if offer != nil && bytes.Contains(offer.Body, []byte(theirs)) {
			content.Body = append(content.Body, ours...)
		}
	}
	return content
}

func (c *modelCall) act() {
	switch n := c.phone.IntN(100); {
	case c.state == callUp && n < 65:
		c.reinvite()
	case c.state == callRinging && n < 50:
		c.proceed()
	default:
		c.hangUp()
	}
}

func (c *modelCall) hangUp() {
	switch c.leaving = true; c.state {
	case callDialling:
		c.cancel()
	case callRinging:
		c.refuse(shufflePick[sipua.Status](c.phone.shuffle, 486, 503, 603))
	case callUp:
		c.bye()
	}
}

func (c *modelCall) bye() {
	if c.state != callOver {
		c.state = callOver
		c.send(sipua.BYE, sipua.Content{})
	}
}

func (c *modelCall) send(method sipua.Method, content sipua.Content) {
	c.Request(method, content)
	c.phone.request(func(*sipua.Message) {})
}

func (p *modelPhone) dial() {
	number := p.nextNumber()
	c := p.newCall(p.writer.NewCall("sip:+441632960888@127.0.0.3", "sip:+44"+number+"@127.0.0.1"), number, callDialling)
	content := c.describe(c.voice, nil)
	if p.weather.stormy {
		switch p.IntN(6) {
		case 0:
			content, c.offerless = sipua.Content{}, true
		case 1, 2:
			content = with(content, "Require: 100rel")
		case 3:
			content = with(content, "Supported: 100rel")
		}
	}
	c.Invite(content)
	p.request(c.dialled)
	p.after(modelPatience, func() {
		if c.state == callDialling {
			c.hangUp()
		}
	})
}

// dialled follows our first INVITE. Even a call that was given up may be answered.
func (c *modelCall) dialled(m *sipua.Message) {
	switch {
	case m == nil || m.Status >= 300:
		c.state = callOver
	case m.Status < 200:
		if c.heard = true; c.state == callDialling {
			c.prack(m)
			c.cancel()
		}
	case c.leaving || c.state == callOver:
		if c.state = callUp; c.cancelled {
			c.phone.seen["CANCEL crossed 200"]++
		}
		c.bye()
	default:
		c.state = callUp
	}
}

func (c *modelCall) prack(m *sipua.Message) {
	rseq, _ := strconv.Atoi(m.Header("RSeq"))
	if rseq != 0 && (c.theirRSeq == 0 || rseq == c.theirRSeq+1) {
		c.theirRSeq = rseq
		c.Learn(m)
		c.send(sipua.PRACK, headers(fmt.Sprintf("RAck: %d %d INVITE", rseq, m.CSeq)))
	}
}

// cancel waits for a provisional response.
func (c *modelCall) cancel() {
	if !c.leaving || !c.heard || c.cancelled {
		return
	}
	c.cancelled = true
	c.Cancel(sipua.Content{})
	c.phone.request(func(*sipua.Message) {})
	c.phone.after(modelTimeout, func() {
		if c.state == callDialling {
			c.state = callOver
		}
	})
}

func (c *modelCall) acknowledge(response *sipua.Message) (ack []byte) {
	var answer sipua.Content
	if c.offerless && response.Status < 300 {
		answer = c.describe(c.voice, response)
	}
	c.Ack(response, answer)
	c.phone.transmit(c.phone.written)
	return c.phone.written
}

// reinvite moves the voice to another port, or asks for an offer.
func (c *modelCall) reinvite() {
	p := c.phone
	if c.inviting || c.serving {
		return
	}
	voice, content := c.voice, sipua.Content{}
	if c.offerless = p.chance(25); !c.offerless {
		voice = p.nextVoice()
		content = c.describe(voice, nil)
	}
	c.inviting = true
	c.Invite(content)
	cseq := c.CSeq
	p.request(func(m *sipua.Message) {
		switch {
		case m == nil || m.Status == 408 || m.Status == 481:
			c.bye()
		case m.Status/100 == 2:
			c.inviting, c.voice = false, voice
			p.seen["a re-INVITE"]++
		case m.Status >= 300:
			c.inviting = false
		}
	})
	p.after(modelPatience, func() {
		if c.inviting && c.CSeq == cseq {
			c.bye()
		}
	})
}

var modelNumber = regexp.MustCompile(`1632960\d{3}`)

func (p *modelPhone) offered(t *modelServer) {
	c := p.newCall(p.writer.Take(t.request), modelNumber.FindString(t.request.URI), callRinging)
	c.invite, c.theirCSeq = t, t.request.CSeq
	p.reply(t, 100, "", sipua.Content{})
	p.after(p.pause(), c.proceed)
}

// proceed takes the gateway's call one step on. Nothing follows a reliable response before its PRACK.
func (c *modelCall) proceed() {
	p, invite := c.phone, c.invite.request
	switch {
	case c.state != callRinging || c.unpracked:
	case !p.weather.stormy || p.chance(45):
		c.answer()
	case p.chance(50) && slices.Contains(slices.Concat(invite.List("Supported"), invite.List("Require")), "100rel"):
		c.ringReliably()
	default:
		p.reply(c.invite, shufflePick[sipua.Status](p.shuffle, 180, 183), c.Tag, shufflePick(p.shuffle, sipua.Content{}, c.firstAnswer()))
		p.after(p.pause(), c.proceed)
	}
}

// firstAnswer is the same in every response to the first INVITE.
func (c *modelCall) firstAnswer() sipua.Content {
	c.version = 0
	return c.describe(c.voice, c.invite.request)
}

func (c *modelCall) ringReliably() {
	p := c.phone
	c.rseq, c.unpracked = c.rseq+1, true
	rseq := c.rseq
	p.reply(c.invite, 183, c.Tag, with(c.firstAnswer(), "Require: 100rel", fmt.Sprint("RSeq: ", rseq)))
	p.persist(c.invite.last, modelTimeout, func() bool { return c.state == callRinging && c.unpracked && c.rseq == rseq }, func() { c.refuse(500) })
}

func (c *modelCall) answer() {
	c.state = callAnswering
	c.phone.conclude(c.invite, 200, c.Tag, c.firstAnswer(), func(acked bool) {
		if c.state == callAnswering {
			c.state = callUp
		}
		if c.leaving || !acked {
			c.bye()
		}
	})
}

func (c *modelCall) refuse(status sipua.Status) {
	if c.state == callRinging {
		c.state = callOver
		c.phone.conclude(c.invite, status, c.Tag, sipua.Content{}, func(bool) {})
	}
}

func (c *modelCall) takeRequest(t *modelServer) {
	p, m := c.phone, t.request
	status := c.judge(m)
	var content sipua.Content
	if status == 200 && (m.Method == sipua.INVITE || len(m.Body) > 0) {
		content = c.describe(c.voice, m)
	}
	if m.Method == sipua.INVITE {
		c.serving = c.serving || status == 200
		p.conclude(t, status, c.Tag, content, func(acked bool) {
			if c.serving = c.serving && status != 200; status == 200 && !acked {
				c.bye()
			}
		})
		return
	}
	switch p.reply(t, status, c.Tag, content); {
	case status != 200:
	case m.Method == sipua.PRACK:
		c.unpracked = false
		p.after(p.pause(), c.proceed)
	case m.Method == sipua.CANCEL:
		c.refuse(487)
	case m.Method == sipua.BYE:
		c.refuse(487)
		c.state = callOver
	}
}

// judge returns the status for a request in the dialog.
func (c *modelCall) judge(m *sipua.Message) sipua.Status {
	switch {
	case m.Method == sipua.CANCEL:
		return 200
	case c.state == callOver:
		return 481
	case m.CSeq < c.theirCSeq:
		return 500
	}
	c.theirCSeq = m.CSeq
	switch isOffer := m.Method == sipua.INVITE || len(m.Body) > 0; {
	case m.Method == sipua.PRACK && (!c.unpracked || m.Header("RAck") != fmt.Sprintf("%d %d INVITE", c.rseq, c.invite.request.CSeq)):
		return 481
	case isOffer && (c.inviting || c.state == callDialling):
		return 491
	default:
		return 200
	}
}

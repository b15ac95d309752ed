package load

import (
	"bytes"
	"net/netip"
)

// A callee is a user agent server, from an INVITE until the ACK of its refusal, or until BYE.
type callee struct {
	*phone
	call    *call
	key     string
	echo    []byte // the headers of its responses
	formats string
	last    []byte // response, for an INVITE that is repeated
	final   repeater
	ringing timer

	answered, refused bool

	voice       *stream
	gateway     netip.AddrPort
	payloadType byte
}

const (
	statusRinging     = "SIP/2.0 180 Ringing\r\n"
	statusOK          = "SIP/2.0 200 OK\r\n"
	statusMoved       = "SIP/2.0 302 Moved Temporarily\r\nContact: <tel:+999000>\r\n"
	statusUnavailable = "SIP/2.0 480 Temporarily Unavailable\r\n"
	statusBusy        = "SIP/2.0 486 Busy Here\r\n"
	statusTerminated  = "SIP/2.0 487 Request Terminated\r\n"
)

func responseTo(m *message, status string) []byte {
	return m.appendEcho(append(make([]byte, 0, 512), status...))
}

// requested agrees to whatever it has no use for, and so also to the repeat of a BYE.
func (p *phone) requested(m *message) {
	e := p.callees[string(m.callID)]
	switch {
	case m.is("ACK"):
		if e != nil {
			e.acknowledged()
		}
	case m.is("INVITE") && !m.inDialog():
		if e == nil {
			p.invited(m)
		} else {
			p.send(e.last)
		}
	case m.is("INVITE") || m.is("UPDATE") && len(m.body) > 0:
		p.send(p.endWithSDP(responseTo(m, statusOK), p.voiceOf(m, e), answerTo(m)))
	default:
		p.send(p.endBare(responseTo(m, statusOK)))
		p.obey(m, e)
	}
}

func (p *phone) voiceOf(m *message, e *callee) *stream {
	if _, u, _ := p.callerOf(m); u != nil {
		return u.voice
	}
	if e != nil {
		return e.voice
	}
	return nil
}

func (p *phone) obey(m *message, e *callee) {
	switch _, u, _ := p.callerOf(m); {
	case m.is("OPTIONS"):
		p.probed = true
	case m.is("BYE") && u != nil:
		u.call.released(reason{text: "BYE"}, false)
		u.leave()
	case m.is("BYE") && e != nil:
		e.leave()
	case m.is("CANCEL") && e != nil && !e.answered && !e.refused:
		e.refuse(statusTerminated)
	}
}

func (p *phone) invited(m *message) {
	c := p.arrived(m.from)
	if c == nil {
		p.send(p.endBare(responseTo(m, statusUnavailable)))
		return
	}
	e := &callee{phone: p, call: c, key: string(m.callID), echo: m.appendEcho(make([]byte, 0, 384)), formats: answerTo(m)}
	e.final, e.ringing.fire = repeater{phone: p, exhausted: e.unacknowledged}, e.answer
	p.callees[e.key] = e
	switch {
	case c.fate == busy:
		e.refuse(statusBusy)
	case m.forService && bytes.Contains(m.body, []byte("a=inactive")): // the voice is still in the switch
		e.refuse(statusMoved)
	default:
		if c.speaks {
			e.gateway, e.payloadType = m.media()
		}
		e.ring(m.reliable)
	}
}

func (e *callee) response(status string) []byte {
	return append(append(make([]byte, 0, len(e.echo)+384), status...), e.echo...)
}

// ring does not repeat a reliable 180: until a response arrives, the gateway repeats its INVITE.
func (e *callee) ring(reliably bool) {
	b := append(e.response(statusRinging), e.contact...)
	if reliably {
		b = append(b, "Require: 100rel\r\nRSeq: 1\r\n"...)
	}
	e.last = e.endBare(b)
	e.send(e.last)
	e.call.ring(&e.ringing)
}

func (e *callee) answer() {
	e.answered, e.voice = true, e.call.openStream(netip.AddrPortFrom(e.own.Addr(), 0))
	e.last = e.endWithSDP(e.response(statusOK), e.voice, e.formats)
	e.final.start(e.last, t2)
	e.voice.start(e.gateway, e.payloadType)
}

func (e *callee) refuse(status string) {
	e.ringing.stop()
	e.refused, e.last = true, e.endBare(e.response(status))
	e.final.start(e.last, t2)
}

func (e *callee) acknowledged() {
	if e.final.stop(); e.refused {
		e.leave()
	}
}

func (e *callee) unacknowledged() {
	e.call.fail(silent, reason{text: "no ACK"})
	e.leave()
}

func (e *callee) leave() {
	e.final.stop()
	e.ringing.stop()
	e.voice.close()
	delete(e.callees, e.key)
	e.call.calleeLeft()
}

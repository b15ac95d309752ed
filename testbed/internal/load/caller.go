package load

import (
	"bytes"
	"net/netip"
	"strconv"

	"github.com/tandem-gw/tandem/internal/config"
)

// A sipCaller is a user agent client. Its Call-ID, its tag and its branches follow from its serial.
type sipCaller struct {
	*phone
	call    *call
	pending repeater
	voice   *stream

	proceeding, cancelled bool
	sequence              int
	acknowledged          string // the last RSeq
	target, to            string // of the dialog, once it is answered
}

// request begins one, up to the header To.
func (p *phone) request(method, uri string, s serial, branch string, sequence int) []byte {
	b := make([]byte, 0, 768)
	b = append(append(append(append(b, method...), ' '), uri...), p.via...)
	b = append(strconv.AppendUint(b, uint64(s), 10), branch...)
	b = append(s.appendCaller(append(b, "\r\nFrom: <sip:+"...)), p.caller...)
	b = append(s.appendCaller(append(b, ";tag=load\r\nCall-ID: "...)), p.callIDEnd...)
	b = strconv.AppendInt(append(b, "CSeq: "...), int64(sequence), 10)
	return append(append(append(b, ' '), method...), crlf...)
}

func (p *phone) appendTo(b []byte) []byte {
	return append(append(append(b, "To: <"...), p.uri...), ">\r\n"...)
}

// The ends of the branches. CANCEL, and the ACK of a refusal, have the INVITE's.
const inviteBranch, ackBranch, byeBranch, prackBranch = "i", "a", "b", "p"

func (p *phone) dial(c *call) {
	u := &sipCaller{phone: p, call: c, pending: repeater{phone: p}, sequence: 1}
	c.caller, u.voice = u, c.openStream(netip.AddrPortFrom(p.own.Addr(), 0))
	b := p.appendTo(p.request("INVITE", p.uri, c.serial, inviteBranch, 1))
	b = c.serial.appendCaller(append(b, "P-Asserted-Identity: <sip:+"...))
	if c.priority {
		b = append(b, ";cpc=priority"...)
	}
	if b = append(append(b, p.caller...), crlf...); p.PRACK == config.PRACKRequired {
		b = append(b, "Supported: 100rel\r\n"...)
	}
	formats := offer
	if p.Speaker != nil {
		formats = offerWithEvents
	}
	u.pending.start(p.endWithSDP(b, u.voice, formats), 64*t1)
}

// callerOf returns the serial of a message about a call that this phone placed, and its caller if
// that is still there.
func (p *phone) callerOf(m *message) (s serial, u *sipCaller, ours bool) {
	if !bytes.HasSuffix(m.callID, []byte(p.callIDEnd)) {
		return 0, nil, false
	}
	s, ours = serialIn(m.callID)
	if c := p.calls[s]; c != nil {
		u, _ = c.caller.(*sipCaller)
	}
	return s, u, ours
}

func (p *phone) responded(m *message) {
	s, u, ours := p.callerOf(m)
	if ours && m.is("INVITE") && m.status >= 200 { // each copy, and however late
		uri, branch := p.uri, inviteBranch
		if m.status < 300 {
			uri, branch = string(m.contact), ackBranch
		}
		p.send(p.endBare(append(p.request("ACK", uri, s, branch, 1), m.to...)))
	}
	switch {
	case u == nil:
	case m.is("INVITE"):
		u.progress(m)
	case m.status < 200:
	case m.is("BYE"):
		if m.status >= 300 {
			u.call.fail(dropped, reason{"BYE got", m.status})
		}
		u.leave()
	case m.is("CANCEL") && u.target == "":
		u.pending.stop()
	}
}

// progress takes a response to the INVITE.
func (u *sipCaller) progress(m *message) {
	const ringing, busyHere = 180, 486
	switch c := u.call; {
	case u.target != "": // a repeat, or one that the answer overtook
	case m.status >= 300:
		c.released(reason{"status", m.status}, m.status == busyHere)
		u.leave()
	case m.status >= 200:
		u.pending.stop()
		if u.target, u.to = string(m.contact), string(m.to); !c.connected() {
			u.hangUp()
		} else if u.voice != nil {
			u.voice.start(m.media())
		}
	default:
		if !u.proceeding {
			u.proceeding, c.heard = true, true
			u.pending.stop()
		}
		if m.reliable {
			u.acknowledge(m)
		}
		if c.phase == clearing {
			u.hangUp()
		} else if m.status == ringing {
			c.alerted()
		}
	}
}

// acknowledge sends PRACK. A lost one is sent again when the response is.
func (u *sipCaller) acknowledge(m *message) {
	if string(m.rseq) != u.acknowledged {
		u.sequence, u.acknowledged = u.sequence+1, string(m.rseq)
	}
	b := append(u.request("PRACK", string(m.contact), u.call.serial, prackBranch+u.acknowledged, u.sequence), m.to...)
	u.send(u.endBare(append(b, "RAck: "+u.acknowledged+" 1 INVITE\r\n"...)))
}

// hangUp holds a CANCEL back until there has been a response (RFC 3261, 9.1).
func (u *sipCaller) hangUp() {
	switch s := u.call.serial; {
	case u.target != "":
		u.voice.close()
		u.pending.start(u.endBare(append(u.request("BYE", u.target, s, byeBranch, u.sequence+1), u.to...)), t2)
	case u.proceeding && !u.cancelled:
		u.cancelled = true
		u.pending.start(u.endBare(u.appendTo(u.request("CANCEL", u.uri, s, inviteBranch, 1))), t2)
	}
}

func (u *sipCaller) forget() {
	u.pending.stop()
	u.voice.close()
}

func (u *sipCaller) leave() {
	u.forget()
	u.call.callerLeft()
}

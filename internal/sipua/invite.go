package sipua

// maxForks bounds the dialogs that the answers to one INVITE can make us acknowledge and end.
const maxForks = 16

// An Invitation is a call to place.
type Invitation struct {
	Flow     Flow
	CallID   string
	URI      string
	From, To string   // with their angle brackets, and no tag
	Routes   []string // the first is where Flow leads
	Hops     int
	Content  Content
}

// Invite sends an INVITE.
func (a *Agent) Invite(inv Invitation, h Handler) *Session {
	tag := Token()
	s := &Session{Handler: h, agent: a, ours: true, dialog: dialog{
		callID: inv.CallID, localTag: tag, local: inv.From + ";tag=" + tag, remote: inv.To, target: inv.URI, flow: inv.Flow,
	}}
	a.sessions[tag] = s
	r := s.request(a, INVITE)
	r.hops, r.routes = inv.Hops, inv.Routes
	answers := &answers{session: s, blank: s.dialog}
	s.sent = a.start(r, s.withContact(a, inv.Content), s.flow, answers.receive)
	return s
}

// answers takes the responses to an INVITE. It lives only as long as that transaction.
type answers struct {
	session *Session
	blank   dialog // before any answer
	acks    []acknowledgement
}

type acknowledgement struct {
	remoteTag string
	flow      Flow
	data      []byte
}

func (r *answers) receive(m *Message) {
	s := r.session
	switch {
	case m.Status.success():
		r.answered(m)
	case s.state == closed:
	case m.Status.final():
		s.abandoned(m)
	case s.goodbye != nil && s.state == calling:
		s.state = proceeding
		s.sent.cancel(*s.goodbye) // it had to wait for a response (RFC 3261, 9.1)
	case s.goodbye == nil:
		s.state = proceeding
		s.Handler.Responded(m)
	}
}

// answered acknowledges every 2xx. The first makes the session's dialog. One from another fork, or
// one that crossed our CANCEL, is ended at once.
func (r *answers) answered(m *Message) {
	s, a := r.session, r.session.agent
	for _, ack := range r.acks {
		if ack.remoteTag == m.To.Tag {
			a.Network.Send(ack.flow, ack.data, nil)
			return
		}
	}
	if len(r.acks) == maxForks {
		return
	}
	if s.state != calling && s.state != proceeding {
		s = &Session{agent: a, dialog: r.blank}
	}
	s.state, s.sent = established, nil
	s.confirm(m)
	s.aim(a)
	ack := acknowledgement{m.To.Tag, s.flow, s.request(a, ACK).write(Content{})}
	r.acks = append(r.acks, ack)
	a.Network.Send(ack.flow, ack.data, nil)
	switch {
	case s != r.session:
		a.start(s.request(a, BYE), Content{}, s.flow, nil)
	case s.goodbye != nil:
		s.bye()
	default:
		s.Handler.Responded(m)
	}
}

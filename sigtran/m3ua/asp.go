package m3ua

// This file is the asking side of figure 3 (4.3.1), which an ASP and an IPSP run:
//
//	state         event                        next state    then
//	ASP-DOWN      ASPUP_ACK                    ASP-INACTIVE  ASPAC, unless a standby
//	ASP-INACTIVE  ASPAC_ACK                    ASP-ACTIVE
//	ASP-INACTIVE  NTFY that an ASP is wanted   ASP-INACTIVE  ASPAC
//	ASP-ACTIVE    NTFY Alternate ASP Active    ASP-INACTIVE  stand by
//	ASP-ACTIVE    ASPIA_ACK, unasked           ASP-INACTIVE  ASPAC after T(ack)
//	ASP-ACTIVE    ASPUP_ACK, unasked           ASP-INACTIVE  ERR, and ASPAC after T(ack)
//	any           ASPDN_ACK, unasked           ASP-DOWN      ASPUP after T(ack)

// A request is what we repeat on T(ack) until it is acknowledged.
type request struct {
	kind kind
	// upsOwed counts the ASPUPs not yet answered: a slow peer answers each repeat in the end.
	upsOwed int
	// identifier goes in ASPUP once the peer has said that it requires one.
	identifier []byte
}

func (m *machine) ask(k kind) {
	if m.goodbye.begun {
		return
	}
	m.askLater(k)
	if k == aspup {
		m.request.upsOwed++
		m.send(aspup, params{aspIdentifier: m.request.identifier})
	} else {
		ps := params{routingContext: m.ourContext}
		if m.traffic != 0 {
			ps[trafficMode] = word(m.traffic)
		}
		m.send(aspac, ps)
	}
}

// volunteer asks for traffic if we stand by. In a single exchange we never do: there, being
// inactive is the peer's wish.
func (m *machine) volunteer() {
	if m.ours == aspInactive && m.mode != singleExchange && m.request.kind == none {
		m.ask(aspac)
	}
}

// askLater waits out T(ack) first, so as not to race with a peer that keeps putting us down.
func (m *machine) askLater(k kind) {
	m.request.kind = k
	m.start(tAck, ackTime)
}

// moveOurs enters a state, which settles whatever we were asking for.
func (m *machine) moveOurs(next aspState) {
	m.ours, m.request.kind = next, none
	m.stop(tAck)
	if m.mode == singleExchange {
		m.peers = next
	}
}

func (m *machine) onAck(msg *message) *fault {
	if m.mode == asSG {
		return misdirected(msg, SG)
	}
	if !msg.names(m.ourContext) {
		return wrongContext(msg.params[routingContext], m.ourContext)
	}
	switch msg.kind {
	case aspupAck:
		return m.onUpAck(msg)
	case aspacAck:
		return m.onActiveAck(msg)
	case aspiaAck:
		m.onInactiveAck()
	default:
		m.onDownAck()
	}
	return nil
}

// onUpAck follows 4.3.4.1.
func (m *machine) onUpAck(msg *message) *fault {
	asked := m.request.upsOwed > 0
	if asked {
		m.request.upsOwed--
	}
	switch {
	case m.ours == aspDown:
		m.moveOurs(aspInactive)
		if !m.standby {
			m.ask(aspac)
		}
		if m.mode == doubleExchange && m.peers == aspDown {
			m.peers = aspInactive // the peer's own ASPUP is optional (5.6.2)
		}
	case m.ours == aspActive && !asked:
		m.moveOurs(aspInactive)
		m.askLater(aspac)
		return unexpected(msg, aspActive)
	}
	return nil
}

// onActiveAck follows 4.3.4.3. In ASP-ACTIVE it is the answer to a repeat.
func (m *machine) onActiveAck(msg *message) *fault {
	switch {
	case m.request.kind == aspac:
		m.moveOurs(aspActive)
	case m.ours != aspActive:
		return unexpected(msg, m.ours)
	}
	return nil
}

// onInactiveAck follows 4.3.4.4. We never send ASPIA, so the peer has deactivated us.
func (m *machine) onInactiveAck() {
	if m.ours == aspActive {
		m.moveOurs(aspInactive)
		m.askLater(aspac)
	}
}

// onDownAck follows 4.3.4.2.
func (m *machine) onDownAck() {
	switch {
	case m.goodbye.said:
		m.ended = errGoodbye
	case m.ours != aspDown:
		m.moveOurs(aspDown)
		m.askLater(aspup)
	}
}

// A notice is the status type and information of a NTFY (3.8.2).
type notice uint32

const (
	noticeASInactive       notice = 1<<16 | 2
	noticeASActive         notice = 1<<16 | 3
	noticeASPending        notice = 1<<16 | 4
	noticeInsufficientASPs notice = 2<<16 | 1
	noticeAlternateASP     notice = 2<<16 | 2
)

// onNotify takes a NTFY in any state, since peers send it ahead of the acknowledgement that it
// should follow.
func (m *machine) onNotify(msg *message) *fault {
	if m.mode == asSG {
		return misdirected(msg, SG)
	}
	if !msg.names(m.ourContext) {
		return nil
	}
	switch notice(number(msg.params[status])) {
	case noticeAlternateASP:
		if m.ours == aspActive {
			m.moveOurs(aspInactive)
		}
	case noticeASActive:
		m.stop(tStandby)
	case noticeASInactive:
		if m.standby { // the process that should go first may be only a moment behind
			m.start(tStandby, ackTime)
		} else {
			m.volunteer()
		}
	case noticeASPending, noticeInsufficientASPs:
		if m.standby && m.ours == aspDown { // it has overtaken ASPUP_ACK
			m.start(tStandby, ackTime)
		}
		m.volunteer()
	}
	return nil
}

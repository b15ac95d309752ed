package m3ua

import (
	"bytes"
	"cmp"
	"slices"
)

// This file is the answering side of figure 3 (4.3.1), which an SG and an IPSP run:
//
//	state         event   next state    answer
//	any           ASPUP   ASP-INACTIVE  ASPUP_ACK, and ERR too in ASP-ACTIVE
//	any           ASPDN   ASP-DOWN      ASPDN_ACK
//	ASP-DOWN      ASPAC   ASP-DOWN      ERR
//	ASP-DOWN      ASPIA   ASP-DOWN      ERR
//	the others    ASPAC   ASP-ACTIVE    ASPAC_ACK
//	the others    ASPIA   ASP-INACTIVE  ASPIA_ACK

func (m *machine) onRequest(msg *message) *fault {
	switch {
	case msg.kind == aspdn:
		m.onDown()
		return nil
	case m.mode == asASP:
		return misdirected(msg, ASP)
	case m.goodbye.begun && msg.kind != aspia:
		return faultf(managementBlocking, "the link is closing")
	case msg.kind == aspup:
		return m.onUp(msg)
	case m.peers == aspDown:
		return unexpected(msg, aspDown)
	case msg.kind == aspac:
		return m.onActive(msg)
	default:
		return m.acknowledge(msg, aspiaAck, aspInactive)
	}
}

func (m *machine) movePeers(next aspState) {
	m.peers = next
	if m.mode == singleExchange {
		m.moveOurs(next)
	}
}

// onUp follows 4.3.4.1.
func (m *machine) onUp(msg *message) *fault {
	was := m.peers
	m.send(aspupAck, params{})
	if was == aspInactive {
		return nil
	}
	m.movePeers(aspInactive)
	switch {
	case m.mode == singleExchange:
		m.ask(aspac) // either end may activate, so the peer may be waiting for us
	case m.mode == doubleExchange && m.ours == aspDown && m.request.kind == none:
		m.ask(aspup)
	}
	if was == aspActive {
		return unexpected(msg, aspActive)
	}
	return nil
}

// onDown follows 4.3.4.2. One ASPDN takes down both ends of an IPSP link (5.6.2), and it is then
// for the peer to come back. An SG should send none, but is answered all the same.
func (m *machine) onDown() {
	m.send(aspdnAck, params{})
	m.peers = aspDown
	if m.ours == aspDown {
		return
	}
	m.moveOurs(aspDown)
	if m.mode == asASP {
		m.askLater(aspup)
	}
}

// onActive follows 4.3.4.3.
func (m *machine) onActive(msg *message) *fault {
	rivals, mode := m.server.rivals(m), m.traffic
	if len(rivals) > 0 {
		mode = cmp.Or(m.server.mode, LoadShare)
	}
	if mode == broadcast { // to one process, it is like any other mode
		return faultf(unsupportedTrafficMode, "another ASP is active in broadcast mode, which is for one only: use override or load-share")
	}
	if value := msg.params[trafficMode]; value != nil {
		switch asked := TrafficMode(number(value)); {
		case asked < Override || asked > broadcast:
			return faultf(unsupportedTrafficMode, "there is no traffic mode %d", asked)
		case mode != 0 && asked != mode:
			return faultf(unsupportedTrafficMode, "it asks for traffic mode %d, and the server's is %d", asked, mode)
		default:
			mode = asked
		}
	}
	f := m.acknowledge(msg, aspacAck, aspActive)
	if m.peers == aspActive {
		m.server.mode = mode
	}
	if m.peers == aspActive && mode == Override {
		for _, rival := range rivals {
			rival.displace(m.now)
		}
	}
	return f
}

// acknowledge grants an ASPAC or an ASPIA for the link's routing context, and refuses it for any
// other. For an ASPAC, 4.3.4.3 has "No Configured AS for ASP"; we follow 3.8.1, which keeps that
// code for messages without a routing context.
func (m *machine) acknowledge(msg *message, ack kind, next aspState) *fault {
	var granted, others []byte
	for context := range slices.Chunk(msg.params[routingContext], 4) {
		if m.peerContext == nil || bytes.Equal(context, m.peerContext) {
			granted = append(granted, context...)
		} else {
			others = append(others, context...)
		}
	}
	if granted != nil || others == nil {
		if next == aspActive && m.peers != aspActive {
			m.announceAll(false)
		}
		m.send(ack, params{trafficMode: msg.params[trafficMode], routingContext: granted})
		m.movePeers(next)
	}
	if others != nil {
		return wrongContext(others, m.peerContext)
	}
	return nil
}

package m3ua

import (
	"bytes"
	"fmt"
	"slices"
	"time"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sctp"
)

// diagnosticSize is how much of a refused message goes back in the ERR (3.8.1).
const diagnosticSize = 40

// A machine runs the procedures of one association. It has no socket, clock or lock: it is given
// messages and the time, and leaves what to send in out and what to tell the user in indications.
type machine struct {
	mode       mode
	traffic    TrafficMode
	standby    bool
	pointCode  mtp3.PointCode
	streams    int
	appearance []byte
	// ourContext is the one that we activate, and peerContext the one that the peer activates.
	// They differ only in a double exchange.
	ourContext, peerContext []byte

	out         *outbox
	indications []indication

	now    time.Time
	timers [timerCount]time.Time // zero for one that is not running

	ours, peers aspState // the state of our ASP at the peer, and of the peer's here
	active      bool     // as last told to the user

	server *applicationServer // the one that the peer serves
	told   asState            // of it, to the peer
	offers offers

	request      request
	flush        flush
	heartbeat    heartbeat
	destinations destinations
	early        []mtp3.Message
	goodbye      goodbye

	// ended is why the association should be closed, once it should.
	ended error
}

// A mode is a role, with the IPSP's two models told apart.
type mode uint8

const (
	asASP mode = iota
	asSG
	singleExchange // one state for both ends, which either may move (5.6.1)
	doubleExchange // a state for each end (5.6.2)
)

// An aspState is a state of figure 3 (4.3.1).
type aspState uint8

const (
	aspDown aspState = iota
	aspInactive
	aspActive
)

func (s aspState) String() string { return [...]string{"ASP-DOWN", "ASP-INACTIVE", "ASP-ACTIVE"}[s] }

// An indication is something for the user to hear of.
type indication struct {
	event     event
	on        bool           // for activeChanged and reachChanged
	pointCode mtp3.PointCode // for reachChanged
	message   mtp3.Message   // for transferred and unsent
	report    mtp3.Report    // for reported
	done      func()         // for flushed
	err       error          // for refused and peerComplained
}

type event uint8

const (
	transferred event = iota
	activeChanged
	reachChanged
	reported
	unsent
	flushed
	refused
	peerComplained
)

func newMachine(o *Options, streams int, out *outbox) *machine {
	context := optionalWord(o.RoutingContext)
	m := &machine{
		traffic:      o.TrafficMode,
		standby:      o.Standby && o.Role == ASP,
		server:       &applicationServer{},
		pointCode:    o.PointCode,
		streams:      streams,
		appearance:   optionalWord(o.NetworkAppearance),
		ourContext:   context,
		peerContext:  context,
		out:          out,
		request:      request{kind: none},
		heartbeat:    heartbeat{interval: o.Heartbeat},
		destinations: destinations{barred: map[mtp3.PointCode]bool{}},
	}
	m.setDestinations(o.Reaches)
	switch {
	case o.Role == SG:
		m.mode = asSG
		if o.Server != nil {
			m.server = &o.Server.state
		}
	case o.Role == IPSP && o.PeerRoutingContext != nil:
		m.mode, m.peerContext = doubleExchange, word(*o.PeerRoutingContext)
	case o.Role == IPSP:
		m.mode = singleExchange
	}
	return m
}

// open begins the procedures on a new association.
func (m *machine) open(now time.Time) {
	m.now = now
	m.server.processes = append(m.server.processes, m)
	if m.mode != asSG {
		m.ask(aspup)
	}
	if m.heartbeat.interval > 0 {
		m.start(tBeat, m.heartbeat.interval)
	}
}

// lose takes everything down when the association has gone (4.3.3).
func (m *machine) lose() {
	m.ours, m.peers = aspDown, aspDown
	m.settle()
	m.server.processes = slices.DeleteFunc(m.server.processes, func(other *machine) bool { return other == m })
}

func (m *machine) state() mtp3.LinkState {
	switch {
	case m.active:
		return mtp3.LinkActive
	case m.request.kind == none && (m.ours == aspInactive || m.peers == aspInactive):
		return mtp3.LinkStandby
	default:
		return mtp3.LinkStarting
	}
}

// receive acts on a message. The indications that it leaves may point into raw.
func (m *machine) receive(now time.Time, raw sctp.Message) {
	m.now = now
	m.peerAlive()
	var msg message
	f := msg.decode(raw.Data)
	if f == nil {
		f = m.dispatch(&msg, raw.Stream)
	}
	if f != nil {
		m.refuse(msg.kind, raw.Data, f)
	}
	m.settle()
}

func (m *machine) dispatch(msg *message, stream uint16) *fault {
	switch msg.kind {
	case data:
		return m.onData(msg, stream)
	case duna, dava, drst, scon, dupu, daud:
		return m.onNetworkManagement(msg)
	case aspup, aspdn, aspac, aspia:
		return m.onRequest(msg)
	case aspupAck, aspdnAck, aspacAck, aspiaAck:
		return m.onAck(msg)
	case ntfy:
		return m.onNotify(msg)
	case beat:
		m.out.putBeatAck(msg.body)
	case beatAck:
		m.onFlushAck(msg)
		m.onDrainAck(msg)
	case errMsg:
		m.onError(msg)
	}
	return nil
}

// refuse reports a message, and answers it unless it is itself an ERR (3.8.1).
func (m *machine) refuse(k kind, raw []byte, f *fault) {
	m.indicate(indication{event: refused, err: fmt.Errorf("M3UA %v refused: %w", k, f)})
	if k == errMsg {
		return
	}
	answer := f.params
	answer[errorCode] = word(f.code)
	answer[diagnostic] = raw[:min(len(raw), diagnosticSize)]
	m.send(errMsg, answer)
}

func (m *machine) onError(msg *message) {
	reason := code(number(msg.params[errorCode]))
	err := fmt.Errorf("ERR %v", reason)
	switch reason {
	case identifierRequired:
		m.request.identifier = word(m.pointCode)
	case invalidRoutingContext, noConfiguredAS:
		err = fmt.Errorf("%w: check that both ends have the same routing context", err)
	}
	m.indicate(indication{event: peerComplained, err: err})
}

// settle draws the consequences of a change in either ASP state.
func (m *machine) settle() {
	m.server.settle(m.now)
	m.settleActivity()
}

func (m *machine) settleActivity() {
	active := (m.ours == aspActive || m.mode == asSG) && (m.peers == aspActive || m.mode == asASP)
	if active == m.active {
		return
	}
	m.active = active
	if active {
		m.indicate(indication{event: activeChanged, on: true})
		m.resumeDestinations()
		m.deliverEarly()
	} else {
		m.giveBack()
		m.pauseDestinations()
		m.indicate(indication{event: activeChanged, on: false})
	}
}

func (m *machine) indicate(i indication) { m.indications = append(m.indications, i) }

// send puts everything but DATA on stream 0, so that it all stays in order.
func (m *machine) send(k kind, ps params) { m.out.put(0, k, &ps) }

// unexpected is the fault of a message that has no place in the given state.
func unexpected(msg *message, state aspState) *fault {
	return faultf(unexpectedMessage, "it has no place in %v", state).quoting(routingContext, msg.params[routingContext])
}

// misdirected is the fault of a message that our role sends and never receives.
func misdirected(msg *message, ours Role) *fault {
	f := faultf(unexpectedMessage, "this end is the %v: check the role of each end", ours)
	return f.quoting(routingContext, msg.params[routingContext])
}

// names says whether a message is for the given routing context. One that lists none is for
// whichever the link has, and a link that has none takes any.
func (msg *message) names(context []byte) bool {
	list := msg.params[routingContext]
	if list == nil || context == nil {
		return true
	}
	for listed := range slices.Chunk(list, 4) {
		if bytes.Equal(listed, context) {
			return true
		}
	}
	return false
}

func wrongContext(list, want []byte) *fault {
	f := faultf(invalidRoutingContext, "its routing context is %d, and the link's is %d", number(list), number(want))
	return f.quoting(routingContext, list)
}

// checkScope refuses traffic and network management that are for another server or network.
func (m *machine) checkScope(msg *message) *fault {
	if got := msg.params[networkAppearance]; got != nil && m.appearance != nil && !bytes.Equal(got, m.appearance) {
		f := faultf(invalidNetworkAppearance, "its network appearance is %d, and the link's is %d", number(got), number(m.appearance))
		return f.quoting(networkAppearance, got)
	}
	if !msg.names(m.ourContext) && !msg.names(m.peerContext) {
		return wrongContext(msg.params[routingContext], m.ourContext)
	}
	return nil
}

// scope returns the parameters that begin our traffic and network management.
func (m *machine) scope() params {
	return params{networkAppearance: m.appearance, routingContext: m.peerContext}
}

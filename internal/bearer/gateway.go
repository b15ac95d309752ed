package bearer

import (
	"errors"
	"time"

	"github.com/tandem-gw/tandem/internal/alarm"
	"github.com/tandem-gw/tandem/internal/loop"
	"github.com/tandem-gw/tandem/media/mgcp"
)

const gatewayDown alarm.Kind = "media-gateway-down"

// auditWindow is how many commands may be under way before an audit has to wait. It keeps the audit
// of thousands of endpoints from flooding their gateway. Calls never wait for it.
const auditWindow = 16

// habits are what a gateway has shown of itself since it came up.
type habits struct {
	twoSteps         bool // it takes a far end only by MDCX
	tellsNothing     bool // it refuses an AUEP that asks for anything
	listsConnections bool // in its answer to AUEP
	lacksAUCX        bool
}

// auditsConnections tries AUCX only where AUEP is taken seriously: osmo-mgw does not even refuse it.
func (h habits) auditsConnections() bool { return h.listsConnections && !h.lacksAUCX }

// A tdmGateway is a media gateway, and the supervision of its endpoints.
type tdmGateway struct {
	GatewayOptions
	*mgcp.Gateway
	control   *Control
	trunks    []*Switched
	endpoints []*endpoint
	named     map[mgcp.Endpoint]*endpoint
	habits    habits

	beating  *loop.Timer
	heard    time.Time
	down     bool
	probing  bool
	idleTurn int // the endpoint that the last heartbeat audited
	callTurn int // and the one whose connection it audited

	pending int                // commands under way
	woken   []*endpoint        // that may have a command to send
	waiting map[*endpoint]bool // that have an audit to send
	queue   []*endpoint        // the same, in order

	failing bool        // circuits may have failed, which the trunks are told at once
	gather  *loop.Timer // until they are told of those that work again
}

func newTDMGateway(c *Control, agent *mgcp.Agent, opts GatewayOptions) *tdmGateway {
	g := &tdmGateway{GatewayOptions: opts, control: c, named: map[mgcp.Endpoint]*endpoint{}, waiting: map[*endpoint]bool{}}
	g.Gateway = agent.AddGateway(mgcp.GatewayOptions{
		Address: opts.Remote, Timeout: opts.Timeout, Handle: g.handle, Delivered: c.Alarms.Loss(g.subject()).Note,
	})
	return g
}

// post and after run a task on the control's loop, and then its consequences.
func (g *tdmGateway) post(task func()) { g.control.loop.Post(nil, g.settling(task)) }

func (g *tdmGateway) after(d time.Duration, task func()) *loop.Timer {
	return g.control.loop.After(d, nil, g.settling(task))
}

func (g *tdmGateway) settling(task func()) func() {
	return func() {
		task()
		g.settle()
	}
}

func (g *tdmGateway) wake(e *endpoint) { g.woken = append(g.woken, e) }

// admit reports whether an endpoint may send an audit now. If not, it is advanced when there is room.
func (g *tdmGateway) admit(e *endpoint) bool {
	if g.pending >= auditWindow && !g.waiting[e] {
		g.waiting[e], g.queue = true, append(g.queue, e)
	}
	return g.pending < auditWindow
}

// settle sends the commands that have become due, and tells the trunks what has changed.
func (g *tdmGateway) settle() {
	for _, e := range g.woken {
		e.advance()
	}
	g.woken = g.woken[:0]
	for len(g.queue) > 0 && g.pending < auditWindow {
		e := g.queue[0]
		g.queue = g.queue[1:]
		delete(g.waiting, e)
		e.advance()
	}
	if g.failing {
		g.failing = false
		for _, t := range g.trunks {
			t.report(true)
		}
	}
}

// gathering is how long circuits that work again wait for each other. Audits are answered one by
// one, and the switch should hear of them in groups.
const gathering = 100 * time.Millisecond

func (g *tdmGateway) gatherNews() {
	if g.gather == nil {
		g.gather = g.after(gathering, func() {
			g.gather = nil
			for _, t := range g.trunks {
				t.report(false)
				t.reviewAlarm()
			}
		})
	}
}

// beat audits the endpoints that are in doubt, the next idle one, and the next connection.
func (g *tdmGateway) beat() {
	if !g.sweep() {
		return
	}
	g.beating = g.after(g.Heartbeat, g.beat)
	if g.down {
		g.probe()
		return
	}
	idle := g.next(&g.idleTurn, func(e *endpoint) bool { return e.held == nil })
	for _, e := range g.endpoints {
		if e == idle || e.condition == unknown || e.condition == faulty {
			e.auditDue = true
			g.wake(e)
		}
	}
	if e := g.next(&g.callTurn, func(e *endpoint) bool { return e.held != nil }); e != nil {
		e.held.doubted = true
		g.wake(e)
	}
}

// next moves a turn on to an endpoint that is wanted and has no command under way, if there is one.
func (g *tdmGateway) next(turn *int, wanted func(*endpoint) bool) *endpoint {
	for range g.endpoints {
		*turn = (*turn + 1) % len(g.endpoints)
		if e := g.endpoints[*turn]; !e.busy && wanted(e) {
			return e
		}
	}
	return nil
}

// probe is the one command that a silent gateway gets. Any answer will do.
func (g *tdmGateway) probe() {
	if g.probing {
		return
	}
	g.probing = true
	g.idleTurn = (g.idleTurn + 1) % len(g.endpoints)
	g.Send(mgcp.Message{Verb: mgcp.AUEP, Endpoint: g.endpoints[g.idleTurn].name}, func(_ mgcp.Message, err error) {
		if g.probing = false; err == nil {
			g.hear()
			g.settle()
		}
	})
}

func (g *tdmGateway) subject() string { return "media gateway " + g.Remote.String() }

// hear notes a sign of life.
func (g *tdmGateway) hear() {
	if g.heard = time.Now(); g.down {
		g.down, g.habits = false, habits{}
		g.control.Alarms.Clear(gatewayDown, g.subject())
		g.auditAll()
	}
}

var errSilent = errors.New("the gateway has stopped answering")

// lose gives up a gateway that has said nothing for as long as a command was repeated.
func (g *tdmGateway) lose() {
	if g.down {
		return
	}
	g.down = true
	g.control.Alarms.Raise(gatewayDown, g.subject(), "it does not answer MGCP, so its circuits are blocked")
	for _, e := range g.endpoints {
		e.abandon(e.wanted, errSilent)
		e.letGo()
		e.enter(unknown)
	}
}

func (g *tdmGateway) auditAll() {
	for _, e := range g.endpoints {
		e.doubt()
		g.wake(e)
	}
}

func (g *tdmGateway) doubtConnections() {
	for _, e := range g.endpoints {
		if e.held != nil {
			e.held.doubted = true
			g.wake(e)
		}
	}
}

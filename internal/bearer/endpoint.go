package bearer

import (
	"errors"
	"strings"
	"time"

	"github.com/tandem-gw/tandem/internal/loop"
	"github.com/tandem-gw/tandem/media/mgcp"
)

// A condition is what we know of an endpoint's fitness for calls.
type condition uint8

const (
	unknown    condition = iota // it has not been audited since we, or the gateway, came up
	inService                   // it may take calls
	draining                    // it keeps its call, but takes no other
	faulty                      // it failed its audit, and is audited again at each heartbeat
	withdrawn                   // the gateway took it out, and will say when it is back
	restarting                  // it is back when its timer expires
)

// An endpoint is a circuit as its gateway knows it.
//
// It has no queue of commands. It knows which connection is wanted and which is held, and sends one
// command at a time until the two agree. So commands stay in order, and a call that ends before its
// turn costs none.
type endpoint struct {
	name    mgcp.Endpoint
	gateway *tdmGateway
	retired bool // no trunk has it now

	condition condition
	timer     *loop.Timer // of an RSIP's delay
	restarts  uint        // RSIPs so far: one outdates an audit that is under way
	blocked   bool        // as the trunk was last told

	wanted   *connection // by a call
	held     *connection // by the gateway, for all we know
	busy     bool        // a command is under way
	auditDue bool
	dirty    bool // it may hold connections that are not ours
}

func (e *endpoint) usable() bool {
	return e.condition == inService || e.condition == draining && e.wanted != nil
}

func (e *endpoint) enter(next condition) {
	if next != e.condition {
		e.timer.Stop()
		e.condition = next
		e.gateway.gatherNews()
	}
	if !e.usable() {
		e.abandon(e.wanted, errOutOfService)
		e.gateway.failing = true
	}
}

var errOutOfService = errors.New("the endpoint is out of service")

func (e *endpoint) open(c *connection) {
	if e.wanted != nil && e.wanted.circuit != c.circuit { // a call from when it was that circuit's
		e.gateway.control.connections.Add(-1)
		c.failed()
		return
	}
	e.close(e.wanted)
	if e.wanted = c; e.condition != inService {
		e.abandon(c, errOutOfService)
	}
	e.advance()
}

// close takes a connection from its call, unless that has been done.
func (e *endpoint) close(c *connection) {
	if c == nil || c != e.wanted {
		return
	}
	if e.wanted = nil; e.held != c {
		e.gateway.control.connections.Add(-1)
	}
	e.gateway.failing = e.gateway.failing || e.condition == draining
	e.gateway.wake(e)
}

// abandon is close for a call that does not know yet.
func (e *endpoint) abandon(c *connection, reason error) {
	if c != nil && c == e.wanted {
		e.gateway.control.Log.Warn("a call lost its voice at the media gateway", "trunk", c.trunk.Name, "endpoint", string(e.name), "error", reason)
		e.close(c)
		c.failed()
	}
}

// letGo notes that the gateway no longer holds our connection.
func (e *endpoint) letGo() {
	if e.held != nil && e.held != e.wanted {
		e.gateway.control.connections.Add(-1)
	}
	e.held = nil
}

// doubt has the endpoint audited and cleared.
func (e *endpoint) doubt() { e.auditDue, e.dirty = true, true }

// advance sends the next command, if there is one and its turn has come.
func (e *endpoint) advance() {
	switch c := e.wanted; {
	case e.busy || e.gateway.down:
	case e.held != nil && e.held != c:
		e.held.delete()
	case e.held != nil && !c.complete:
		c.modify()
	case e.held != nil:
		if c.doubted && e.gateway.admit(e) {
			c.audit()
		}
	case c != nil && e.dirty:
		e.clear()
	case c != nil:
		c.create()
	case e.auditDue && e.gateway.admit(e):
		e.audit()
	}
}

func (e *endpoint) send(command mgcp.Message, done func(mgcp.Message, error)) {
	g, sent := e.gateway, time.Now()
	e.busy, command.Endpoint = true, e.name
	g.pending++
	g.Send(command, func(response mgcp.Message, err error) {
		e.busy = false
		g.pending--
		switch {
		case err == nil:
			g.hear()
		case !g.heard.After(sent) && command.Verb != mgcp.AUCX: // which some gateways ignore
			g.lose()
		}
		done(response, err)
		g.wake(e)
		g.settle()
	})
}

func isEndpointDown(code mgcp.Code) bool {
	return code == mgcp.UnknownEndpoint || code == mgcp.EndpointNotReady || code == mgcp.EndpointRestarting || code == mgcp.EndpointIsRestarting
}

// audit asks an idle endpoint for its connections, and whether it is in service.
func (e *endpoint) audit() {
	g, restarts := e.gateway, e.restarts
	command := mgcp.Message{Verb: mgcp.AUEP}
	if !g.habits.tellsNothing {
		command.Params = []mgcp.Param{{Name: mgcp.RequestedInfo, Value: "I,RM"}}
	}
	e.auditDue = false
	e.send(command, func(response mgcp.Message, err error) {
		switch code := response.Code; {
		case g.down:
		case restarts != e.restarts:
			e.auditDue = e.condition == unknown
		case code.Success():
			e.audited(response)
		case err != nil || isEndpointDown(code) || !code.Transient() && command.Params == nil:
			e.failAudit()
		case !code.Transient():
			g.habits.tellsNothing, e.auditDue = true, true
		}
	})
}

func (e *endpoint) failAudit() {
	if e.condition == unknown || e.condition == inService {
		e.enter(faulty)
	}
}

func (e *endpoint) audited(response mgcp.Message) {
	if _, listed := response.Get(mgcp.ConnectionID); listed {
		e.gateway.habits.listsConnections = true
		e.dirty = len(response.List(mgcp.ConnectionID)) > 0
	}
	switch method := methodOf(response); {
	case e.condition == restarting:
	case method == forced:
		e.enter(withdrawn)
	case method == graceful:
		e.enter(draining)
	case method != "" || e.condition == unknown || e.condition == faulty:
		e.enter(inService)
	}
	if e.dirty && e.usable() {
		e.clear()
	}
}

// clear deletes whatever connections the endpoint has (2.3.9), such as those of an earlier process.
func (e *endpoint) clear() {
	e.dirty = false
	e.send(mgcp.Message{Verb: mgcp.DLCX}, func(mgcp.Message, error) {})
}

// hasOther reports whether a message gives a parameter a value, and not this one.
func hasOther(m mgcp.Message, name mgcp.ParamName, value string) bool {
	given, _ := m.Get(name)
	return given != "" && !strings.EqualFold(given, value)
}

package bearer

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/tandem-gw/tandem/media/mgcp"
)

// A restartMethod says how endpoints leave or enter service (2.3.12).
type restartMethod string

const (
	graceful       restartMethod = "graceful"
	cancelGraceful restartMethod = "cancel-graceful"
	forced         restartMethod = "forced"
	restart        restartMethod = "restart"
	disconnected   restartMethod = "disconnected"
)

func methodOf(m mgcp.Message) restartMethod {
	method, _ := m.Get(mgcp.RestartMethod)
	return restartMethod(strings.ToLower(method))
}

// handle carries out a command from the gateway.
func (g *tdmGateway) handle(command mgcp.Message) mgcp.Code {
	g.hear()
	// Our own commands follow the response, since a gateway that is restarting waits for that.
	g.control.loop.Post(nil, g.settle)
	switch command.Verb {
	case mgcp.RSIP:
		return g.takeRestart(command)
	case mgcp.DLCX:
		return g.takeDeletion(command)
	case mgcp.NTFY: // we ask for no events, but some gateways send it as their heartbeat
		return mgcp.OK
	default:
		return mgcp.UnknownCommand
	}
}

// takeDeletion ends the call whose connection the gateway could not keep (2.3.8).
func (g *tdmGateway) takeDeletion(command mgcp.Message) mgcp.Code {
	code := mgcp.UnknownEndpoint
	for _, e := range g.endpoints {
		if !command.Endpoint.Covers(e.name) {
			continue
		}
		if c := e.held; c != nil && c.isNamedBy(command) {
			reason, _ := command.Get(mgcp.ReasonCode)
			e.forget(fmt.Errorf("the gateway deleted the connection: %.80s", reason))
			code = mgcp.OK
		} else if code != mgcp.OK {
			code = mgcp.UnknownConnection
		}
	}
	return code
}

func (c *connection) isNamedBy(m mgcp.Message) bool {
	return !hasOther(m, mgcp.CallID, c.state.CallID) && (c.state.ID == "" || !hasOther(m, mgcp.ConnectionID, c.state.ID))
}

// forget drops a connection that the gateway says is gone. One that has a command under way is
// deleted all the same, since that may be a CRCX which the gateway has yet to see.
func (e *endpoint) forget(reason error) {
	if e.abandon(e.held, reason); !e.busy {
		e.letGo()
	}
}

// takeRestart accepts an RSIP for endpoints that are not ours too, since a gateway may have more
// than we use.
func (g *tdmGateway) takeRestart(command mgcp.Message) mgcp.Code {
	var apply func(*endpoint, time.Duration)
	switch methodOf(command) {
	case graceful:
		apply = (*endpoint).drain
	case cancelGraceful:
		apply = (*endpoint).stay
	case forced:
		apply = (*endpoint).withdraw
	case restart, "":
		apply = (*endpoint).restart
	case disconnected:
		apply = (*endpoint).reconnect
	default:
		return mgcp.UnknownRestartMethod
	}
	text, given := command.Get(mgcp.RestartDelay)
	seconds, err := strconv.ParseUint(text, 10, 32)
	if given && err != nil {
		return mgcp.ProtocolError
	}
	for _, e := range g.endpoints {
		if command.Endpoint.Covers(e.name) {
			e.restarts++
			apply(e, time.Duration(seconds)*time.Second)
			g.wake(e)
		}
	}
	return mgcp.OK
}

// drain lets a call run to its end, or to that of the delay if there is one.
func (e *endpoint) drain(delay time.Duration) {
	e.enter(draining)
	if e.timer.Stop(); delay > 0 {
		e.timer = e.gateway.after(delay, func() { e.enter(withdrawn) })
	}
}

func (e *endpoint) stay(time.Duration) {
	if e.condition == draining || e.condition == withdrawn {
		e.enter(inService)
	}
}

func (e *endpoint) withdraw(time.Duration) {
	e.forget(errOutOfService)
	e.enter(withdrawn)
}

var errRestarted = errors.New("the endpoint has restarted")

func (e *endpoint) restart(delay time.Duration) {
	e.forget(errRestarted)
	if delay == 0 {
		e.enter(inService)
		return
	}
	e.enter(restarting)
	e.timer.Stop()
	e.timer = e.gateway.after(delay, func() { e.enter(inService) })
}

// reconnect checks what we know of an endpoint that could not reach us for a while. What went
// unheard may be the news that it is back in service.
func (e *endpoint) reconnect(time.Duration) {
	if e.auditDue = true; e.held != nil {
		e.held.doubted = true
	}
	if e.condition == withdrawn {
		e.enter(faulty)
	}
}

package bearer

import (
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"sync/atomic"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/media/mgcp"
)

const (
	sendReceive = "sendrecv"
	receiveOnly = "recvonly"
)

// connectionState is all there is to know of an established connection.
type connectionState struct {
	CallID string // ours
	ID     string // the gateway's; empty until it has answered
	Stream call.Stream
}

// A connection is one call's voice on an endpoint: a port of the relay, and its far end in the
// gateway.
type connection struct {
	call.Voice
	trunk    *Switched
	circuit  uint16
	endpoint *endpoint
	failed   func()

	published atomic.Pointer[keptConnection]
	changed   atomic.Pointer[func()]

	// These belong to the control's loop.
	state    connectionState
	twoSteps bool // our description and the mode go in MDCX, and not in CRCX
	complete bool // the gateway has both
	doubted  bool // it is to be audited
}

// Unwrap implements call.Wrapper.
func (c *connection) Unwrap() call.Voice { return c.Voice }

// Close implements call.Voice.
func (c *connection) Close() {
	c.Voice.Close()
	c.endpoint.gateway.post(func() { c.endpoint.close(c) })
}

// command returns one that is about this connection. Until we know its ID, that of the call must do.
func (c *connection) command(verb mgcp.Verb, params ...mgcp.Param) mgcp.Message {
	m := mgcp.Message{Verb: verb, Params: []mgcp.Param{{Name: mgcp.CallID, Value: c.state.CallID}}}
	if c.state.ID != "" {
		m.Params = append(m.Params, mgcp.Param{Name: mgcp.ConnectionID, Value: c.state.ID})
	}
	m.Params = append(m.Params, params...)
	return m
}

func mode(name string) mgcp.Param { return mgcp.Param{Name: mgcp.ConnectionMode, Value: name} }

// options turn silence suppression off, since the relay makes no comfort noise. Echo cancellation
// is the gateway's choice, but would corrupt data.
func (c *connection) options() mgcp.Param {
	codec := c.state.Stream.Codec
	value := fmt.Sprintf("p:%d, a:%s, s:off", c.trunk.PacketTime.Milliseconds(), encodings[codec].name)
	if codec == call.Clearmode {
		value += ", e:off"
	}
	return mgcp.Param{Name: mgcp.LocalOptions, Value: value}
}

// describing returns a command that lets voice flow both ways.
func (c *connection) describing(verb mgcp.Verb) mgcp.Message {
	trunk := c.trunk
	m := c.command(verb, c.options(), mode(sendReceive))
	m.SDP = describe(netip.AddrPortFrom(trunk.RTP.Addr(), c.Local().Port()), c.state.Stream.Codec, trunk.PacketTime)
	return m
}

// wantsTwoSteps are the refusals of a gateway that takes a far end only by MDCX.
var wantsTwoSteps = []mgcp.Code{mgcp.UnsupportedDescription, mgcp.UnsupportedFunction, mgcp.UnsupportedMode, mgcp.MissingDescription}

func (c *connection) create() {
	e := c.endpoint
	e.held, c.twoSteps = c, c.twoSteps || e.gateway.habits.twoSteps
	command := c.describing(mgcp.CRCX)
	if c.twoSteps {
		command = c.command(mgcp.CRCX, c.options(), mode(receiveOnly))
	}
	e.send(command, func(response mgcp.Message, err error) {
		switch {
		case err != nil: // it may exist all the same, and so stays to be deleted
			e.abandon(c, err)
		case response.Code.Success():
			c.created(response)
		case !c.twoSteps && slices.Contains(wantsTwoSteps, response.Code):
			c.twoSteps = true
			e.letGo()
		default: // perhaps for a connection that we know nothing of
			e.abandon(c, refusal(mgcp.CRCX, response))
			e.letGo()
			e.doubt()
		}
	})
}

// An ID is hexadecimal by the standard, but need only be safe to send back.
var soundID = regexp.MustCompile(`^[!-~]{1,32}$`)

func (c *connection) created(response mgcp.Message) {
	id, _ := response.Get(mgcp.ConnectionID)
	if !soundID.MatchString(id) {
		c.endpoint.abandon(c, errors.New("the answer to CRCX has no connection ID"))
		return
	}
	c.state.ID, c.complete = id, !c.twoSteps
	c.follow(response.SDP)
}

// follow sends our voice where the gateway's description says.
func (c *connection) follow(sdp []string) {
	stream, err := readDescription(sdp, c.state.Stream.Codec)
	if err != nil {
		c.endpoint.abandon(c, err)
		return
	}
	stream.PacketTime = c.trunk.PacketTime
	if stream != c.state.Stream {
		c.state.Stream = stream
		c.SetStream(stream)
		c.publish()
	}
}

// modify completes the connection. On one that is complete it changes nothing, and so shows whether
// it still exists.
func (c *connection) modify() {
	e := c.endpoint
	e.send(c.describing(mgcp.MDCX), func(response mgcp.Message, err error) {
		switch {
		case response.Code.Success():
			c.complete, e.gateway.habits.twoSteps = true, c.twoSteps
			if response.SDP != nil {
				c.follow(response.SDP)
			}
		case isLost(response.Code) || response.Code == mgcp.UnspecifiedFailure: // osmo-mgw's way to say it
			c.vanish(refusal(mgcp.MDCX, response))
		case c.complete:
		case err != nil:
			e.abandon(c, err)
		default:
			e.abandon(c, refusal(mgcp.MDCX, response))
		}
	})
}

// isLost reports whether a refusal says that a connection no longer exists.
func isLost(code mgcp.Code) bool {
	return code == mgcp.UnknownConnection || code == mgcp.UnknownCall || isEndpointDown(code)
}

func (c *connection) audit() {
	e := c.endpoint
	if c.doubted = false; !e.gateway.habits.auditsConnections() {
		c.modify()
		return
	}
	params := []mgcp.Param{{Name: mgcp.ConnectionID, Value: c.state.ID}, {Name: mgcp.RequestedInfo, Value: string(mgcp.ConnectionMode)}}
	e.send(mgcp.Message{Verb: mgcp.AUCX, Params: params}, func(response mgcp.Message, err error) {
		switch code := response.Code; {
		case code.Success():
			c.complete = !hasOther(response, mgcp.ConnectionMode, sendReceive)
		case isLost(code):
			c.vanish(refusal(mgcp.AUCX, response))
		case err != nil || !code.Transient():
			e.gateway.habits.lacksAUCX, c.doubted = true, true
		}
	})
}

// vanish ends a connection that the gateway has lost without a word. It may have restarted, so the
// others are audited too.
func (c *connection) vanish(reason error) {
	e := c.endpoint
	if e.wanted == c {
		e.abandon(c, reason)
		e.gateway.doubtConnections()
	}
}

func (c *connection) delete() {
	e := c.endpoint
	e.send(c.command(mgcp.DLCX), func(response mgcp.Message, _ error) {
		if e.letGo(); !response.Code.Success() && !isLost(response.Code) {
			e.doubt()
		}
	})
}

func refusal(verb mgcp.Verb, response mgcp.Message) error {
	return fmt.Errorf("%s was refused with %d %.80s", verb, response.Code, response.Comment)
}

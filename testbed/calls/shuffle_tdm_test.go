package calls_test

import (
	"fmt"
	"time"

	"github.com/tandem-gw/tandem/media/mgcp"
)

// A modelTDM is a tdmModel that restarts, loses connections and falls silent.
type modelTDM struct {
	*shuffle
	tdmModel
	port *mgcpPort

	silent  bool
	lastID  mgcp.TransactionID
	notices []mgcp.Message // its commands, of which the first is being repeated
}

func (g *modelTDM) fromAgent(datagram []byte) {
	for m, err := range mgcp.Parse(datagram) {
		if err != nil {
			g.Fatal(err)
		}
		g.datagram(transit{from: atGateway, to: atSwitch, label: mgcpLabel(m), arrive: func() { g.receive(m) }})
	}
}

func (g *modelTDM) send(m mgcp.Message) {
	if !g.silent {
		g.datagram(transit{from: atSwitch, to: atGateway, label: mgcpLabel(m), arrive: func() { g.port.receive(tdmAddress, m.Append(nil)) }})
	}
}

func mgcpLabel(m mgcp.Message) string {
	if m.Verb == "" {
		return fmt.Sprintf("MGCP %d #%d", m.Code, m.ID%100)
	}
	return fmt.Sprintf("%s %s #%d %s", m.Verb, m.Endpoint, m.ID%100, mgcpParam(m, mgcp.RestartMethod))
}

func (g *modelTDM) receive(m mgcp.Message) {
	switch {
	case g.silent:
	case m.Verb != "":
		response, _ := g.respond(m)
		g.send(response)
	case len(g.notices) > 0 && g.notices[0].ID == m.ID:
		if g.notices = g.notices[1:]; len(g.notices) > 0 {
			g.repeat(g.notices[0])
		}
	}
}

func (g *modelTDM) tell(verb mgcp.Verb, e mgcp.Endpoint, name mgcp.ParamName, value string) {
	g.lastID++
	g.notices = append(g.notices, mgcp.Message{Verb: verb, ID: g.lastID, Endpoint: e, Params: []mgcp.Param{{Name: name, Value: value}}})
	if len(g.notices) == 1 {
		g.repeat(g.notices[0])
	}
}

func (g *modelTDM) repeat(m mgcp.Message) {
	if len(g.notices) > 0 && g.notices[0].ID == m.ID {
		g.send(m)
		g.after(4*time.Second, func() { g.repeat(m) })
	}
}

func (g *modelTDM) act() {
	e := mgcp.Endpoint(fmt.Sprintf("ds/%d@mgw", 1+g.IntN(shuffleCircuits)))
	switch n, c := g.IntN(6), g.connections[e]; {
	case n == 0:
		g.silent = !g.silent
	case n == 1: // with no word
		clear(g.connections)
	case n == 2 && c != nil:
		delete(g.connections, e)
		g.tell(mgcp.DLCX, e, mgcp.ConnectionID, c.id)
	case n == 3:
		g.tell(mgcp.RSIP, e, mgcp.RestartMethod, "graceful")
		g.tell(mgcp.RSIP, e, mgcp.RestartMethod, "cancel-graceful")
	default:
		delete(g.connections, e)
		g.withdrawn[e] = n == 4
		g.tell(mgcp.RSIP, e, mgcp.RestartMethod, map[bool]string{true: "forced", false: "restart"}[g.withdrawn[e]])
	}
}

func (g *modelTDM) restore() {
	g.silent = false
	for n := range shuffleCircuits {
		if e := mgcp.Endpoint(fmt.Sprintf("ds/%d@mgw", n+1)); g.withdrawn[e] {
			g.withdrawn[e] = false
			g.tell(mgcp.RSIP, e, mgcp.RestartMethod, "restart")
		}
	}
}

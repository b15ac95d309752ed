package calls_test

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/internal/bearer"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/media/mgcp"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

const nailedBearer = "{local: 127.0.0.1:10000, remote: 127.0.0.2:30000}"

var tdmAddress = netip.MustParseAddrPort("127.0.0.2:2427")

// An mgcpPort stands in for the gateway's MGCP socket.
type mgcpPort struct {
	opened  int
	receive func(from netip.AddrPort, datagram []byte)
	deliver atomic.Pointer[func(to netip.AddrPort, datagram []byte)]
}

func (p *mgcpPort) listen(_ netip.AddrPort, receive func(netip.AddrPort, []byte)) (bearer.Socket, error) {
	p.opened, p.receive = p.opened+1, receive
	return p, nil
}

func (p *mgcpPort) Close() {}

func (p *mgcpPort) Send(to netip.AddrPort, datagram []byte) {
	if deliver := p.deliver.Load(); deliver != nil {
		(*deliver)(to, datagram)
	}
}

func (p *mgcpPort) connect(deliver func(to netip.AddrPort, datagram []byte)) {
	p.deliver.Store(&deliver)
}

// A tdmModel is a TDM gateway that follows RFC 3435. Its endpoint ds/n@mgw has its voice where the
// nailed-up circuit n has.
type tdmModel struct {
	connections map[mgcp.Endpoint]*tdmConnection
	responses   map[mgcp.TransactionID]mgcp.Message
	withdrawn   map[mgcp.Endpoint]bool
	// quirk may answer a command in the model's place. It returns 0 to leave it be.
	quirk func(mgcp.Message) mgcp.Code
	terse bool // its audits tell nothing
}

type tdmConnection struct {
	call, id, mode string
	far            []string
}

func newTDMModel() tdmModel {
	return tdmModel{connections: map[mgcp.Endpoint]*tdmConnection{}, responses: map[mgcp.TransactionID]mgcp.Message{}, withdrawn: map[mgcp.Endpoint]bool{}}
}

func mgcpParam(m mgcp.Message, name mgcp.ParamName) string {
	value, _ := m.Get(name)
	return value
}

// respond carries out a command at most once.
func (g *tdmModel) respond(command mgcp.Message) (response mgcp.Message, repeated bool) {
	if response, repeated = g.responses[command.ID]; !repeated {
		if g.quirk != nil {
			response.Code = g.quirk(command)
		}
		if response.Code == 0 {
			response = g.execute(command)
		}
		response.ID = command.ID
		g.responses[command.ID] = response
	}
	return response, repeated
}

func (g *tdmModel) execute(m mgcp.Message) mgcp.Message {
	c := g.connections[m.Endpoint]
	id, call := mgcpParam(m, mgcp.ConnectionID), mgcpParam(m, mgcp.CallID)
	switch {
	case m.Verb == mgcp.AUEP:
		return g.audit(m.Endpoint)
	case g.withdrawn[m.Endpoint]:
		return mgcp.Message{Code: mgcp.EndpointNotReady}
	case m.Verb == mgcp.CRCX && c != nil:
		return mgcp.Message{Code: 540} // too many connections
	case m.Verb == mgcp.CRCX:
		return g.create(m)
	case id != "" && (c == nil || id != c.id):
		return mgcp.Message{Code: mgcp.UnknownConnection}
	case m.Verb == mgcp.AUCX:
		return mgcp.Message{Code: mgcp.OK, Params: []mgcp.Param{{Name: mgcp.ConnectionMode, Value: c.mode}}}
	case m.Verb == mgcp.MDCX:
		c.mode, c.far = mgcpParam(m, mgcp.ConnectionMode), m.SDP
	case c != nil && (call == "" || call == c.call):
		delete(g.connections, m.Endpoint)
	}
	return mgcp.Message{Code: mgcp.OK}
}

func (g *tdmModel) audit(e mgcp.Endpoint) mgcp.Message {
	if g.terse {
		return mgcp.Message{Code: mgcp.OK}
	}
	id, method := "", "restart"
	if c := g.connections[e]; c != nil {
		id = c.id
	}
	if g.withdrawn[e] {
		method = "forced"
	}
	return mgcp.Message{Code: mgcp.OK, Params: []mgcp.Param{{Name: mgcp.ConnectionID, Value: id}, {Name: mgcp.RestartMethod, Value: method}}}
}

func (g *tdmModel) create(m mgcp.Message) mgcp.Message {
	c := &tdmConnection{call: mgcpParam(m, mgcp.CallID), id: fmt.Sprintf("%X", m.ID), mode: mgcpParam(m, mgcp.ConnectionMode), far: m.SDP}
	g.connections[m.Endpoint] = c
	var circuit int
	_, _ = fmt.Sscanf(string(m.Endpoint), "ds/%d@mgw", &circuit) // the tests have no other names
	return mgcp.Message{Code: mgcp.OK, Params: []mgcp.Param{{Name: mgcp.ConnectionID, Value: c.id}}, SDP: []string{
		"v=0", "c=IN IP4 127.0.0.2", fmt.Sprintf("m=audio %d RTP/AVP 0 8 125", 30000+2*circuit), "a=rtpmap:125 CLEARMODE/8000",
	}}
}

// A tdmLab is a lab whose trunk's voice is behind a tdmModel. The test may touch the model whenever
// the lab is at rest.
type tdmLab struct {
	*lab
	tdmModel
	deaf, mute bool // it hears nothing; its responses are lost

	heard   []mgcp.Message // without repeats
	lastID  int
	blocked map[isup.CIC]bool // as the switch has been told
}

// inTDMLab runs a test once the start's audits and resets are over. The keys are the bearer's.
func inTDMLab(t *testing.T, keys string, test func(*tdmLab), edits ...edit) {
	t.Helper()
	inColdTDMLab(t, keys, func(l *tdmLab) {
		l.Wait(time.Second).ExpectBlocked()
		l.heard = nil
		test(l)
	}, edits...)
}

// inColdTDMLab has the model miss the first audits, so that a test can prepare it for their repeats.
func inColdTDMLab(t *testing.T, keys string, test func(*tdmLab), edits ...edit) {
	t.Helper()
	inColdLab(t, func(plain *lab) {
		l := startTDMLab(plain)
		test(l)
		l.Wait(time.Second).ExpectBlocked()
		equal(plain, "the connections left in the TDM gateway", len(l.connections), 0)
		equal(plain, "the alarms cleared", strings.Count(l.log.String(), "alarm cleared: media"), strings.Count(l.log.String(), "alarm: media"))
	}, append([]edit{mgcpBearer(keys)}, edits...)...)
}

func mgcpBearer(keys string) edit {
	return edit{nailedBearer, `{type: mgcp, remote: 127.0.0.2, endpoints: "ds/[1-4]@mgw", ` + keys + "}"}
}

func startTDMLab(plain *lab) *tdmLab {
	l := &tdmLab{lab: plain, tdmModel: newTDMModel(), blocked: map[isup.CIC]bool{}}
	l.Wait(0)
	l.mgcp.connect(l.hear)
	return l
}

func (l *tdmLab) hear(to netip.AddrPort, datagram []byte) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for m, err := range mgcp.Parse(datagram) {
		switch {
		case err != nil:
			l.Errorf("the TDM gateway got %q: %v", datagram, err)
		case l.deaf:
		case m.Verb == "":
			l.heard = append(l.heard, m)
		default:
			response, repeated := l.respond(m)
			if !repeated {
				l.heard = append(l.heard, m)
			}
			if !l.mute && response.Code != noResponse {
				l.mgcp.receive(to, response.Append(nil))
			}
		}
	}
}

// noResponse is for a quirk that ignores a command.
const noResponse mgcp.Code = 999

// Wait lets time pass, during which the switch obeys the supervision of circuits.
func (l *tdmLab) Wait(d time.Duration) *tdmLab {
	l.Helper()
	isSupervision := func(m isup.Message) bool { return m.Type.Maintenance() }
	for ; d >= 0; d -= time.Second {
		for l.pass(min(d, time.Second)); slices.ContainsFunc(l.Switch.inbox, isSupervision); {
			l.obey(l.Switch.take("supervision", isSupervision))
		}
	}
	return l
}

func (l *tdmLab) obey(m isup.Message) {
	answer, isReset := sim.Confirmation(m)
	if !isReset {
		answer = isup.Message{CIC: m.CIC, Type: acknowledgements[m.Type], Params: m.Params}
	}
	for _, cic := range circuitsOf(m) {
		if delete(l.blocked, cic); m.Type == isup.CGB || m.Type == isup.BLO {
			l.blocked[cic] = true
		}
	}
	l.Switch.send(answer)
}

var acknowledgements = map[isup.Type]isup.Type{isup.BLO: isup.BLA, isup.UBL: isup.UBA, isup.CGB: isup.CGBA, isup.CGU: isup.CGUA}

// circuitsOf lists those that a message is about.
func circuitsOf(m isup.Message) (cics []isup.CIC) {
	value, isGroup := m.Get(isup.ParamRangeAndStatus)
	if !isGroup {
		return []isup.CIC{m.CIC}
	}
	r, _ := isup.ParseRange(value)
	for i := range r.Count {
		if m.Type == GRS || m.Type == GRA || r.Status[i/8]>>(i%8)&1 == 1 {
			cics = append(cics, m.CIC+isup.CIC(i))
		}
	}
	return cics
}

func (l *tdmLab) ExpectBlocked(want ...isup.CIC) *tdmLab {
	l.Helper()
	l.Wait(0)
	equal(l.lab, "the list of blocked circuits", fmt.Sprint(slices.Sorted(maps.Keys(l.blocked))), fmt.Sprint(want))
	return l
}

// ExpectMGCP takes all that the TDM gateway has heard, written like "CRCX 1, DLCX 1, 200".
func (l *tdmLab) ExpectMGCP(want string) (heard []mgcp.Message) {
	l.Helper()
	l.pass(0)
	var got []string
	for _, m := range l.heard {
		if m.Verb == "" {
			got = append(got, fmt.Sprintf("%03d", m.Code))
		} else {
			got = append(got, string(m.Verb)+" "+strings.Trim(string(m.Endpoint), "ds/@mgw"))
		}
	}
	if strings.Join(got, ", ") != want {
		l.Fatalf("the TDM gateway heard %q, want %q", strings.Join(got, ", "), want)
	}
	heard, l.heard = l.heard, nil
	return heard
}

// Tell sends a command from the TDM gateway.
func (l *tdmLab) Tell(verb mgcp.Verb, endpoint string, lines ...string) *tdmLab {
	l.lastID++
	return l.Inject(tdmAddress, fmt.Sprintf("%s %d %s@mgw MGCP 1.0\n%s", verb, l.lastID, endpoint, strings.Join(lines, "\n")))
}

func (l *tdmLab) Inject(from netip.AddrPort, text string) *tdmLab {
	l.mgcp.receive(from, []byte(text))
	l.pass(0)
	return l
}

// expectCleared checks that an answered call is released for want of its voice.
func (l *tdmLab) expectCleared(c *circuit, d *dialog) {
	l.Helper()
	c.ExpectRelease(47)
	d.ExpectBye()
}

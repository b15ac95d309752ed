package sipua

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var (
	ours   = netip.MustParseAddrPort("192.0.2.1:5060")
	theirs = netip.MustParseAddrPort("192.0.2.2:5060")
)

// A lab is all that surrounds one agent: its loop, in virtual time, its network, its host and the
// handler of its sessions.
type lab struct {
	*testing.T
	agent *Agent
	flow  Flow // on which messages arrive

	now    time.Duration
	timers []*labTimer
	hosts  map[string][]netip.Addr
	sent   []packet // not yet expected

	services map[string][]Service
	policy   Policy
	stranger bool
	session  *Session // the latest
	heard    []string
	reinvite func() Status
}

// A packet is a message that the agent has sent. Its Flow is the one that it was sent on.
type packet struct {
	*Message
	text   string
	at     time.Duration
	failed func()
}

func newLab(t *testing.T, p Protocol) *lab {
	l := &lab{T: t, flow: Flow{Protocol: p, Local: ours, Remote: theirs}, reinvite: func() Status { return OK }}
	l.agent = NewAgent(Options{Loop: l, Network: l, Host: l})
	return l
}

type labTimer struct {
	lab *lab
	due time.Duration
	run func()
}

func (t *labTimer) Stop() {
	t.lab.timers = slices.DeleteFunc(t.lab.timers, func(other *labTimer) bool { return other == t })
}

func (l *lab) After(d time.Duration, run func()) Timer {
	t := &labTimer{l, l.now + d, run}
	l.timers = append(l.timers, t)
	slices.SortStableFunc(l.timers, func(a, b *labTimer) int { return cmp.Compare(a.due, b.due) })
	return t
}

func (l *lab) Post(run func()) { l.After(0, run) }

func (l *lab) wait(d time.Duration) {
	end := l.now + d
	for len(l.timers) > 0 && l.timers[0].due <= end {
		first := l.timers[0]
		l.now, l.timers = first.due, l.timers[1:]
		first.run()
	}
	l.now = end
}

func (l *lab) Flow(p Protocol, remote netip.AddrPort) (Flow, bool) {
	return Flow{Protocol: p, Local: ours, Remote: remote}, remote.Addr().Is4()
}

func (l *lab) Send(flow Flow, data []byte, failed func()) {
	m, err := Parse(data, flow)
	if err != nil {
		l.Fatalf("the agent sent a malformed message: %v\n%q", err, data)
	}
	l.sent = append(l.sent, packet{m, string(data), l.now, failed})
}

func (l *lab) Resolve(host string, done func([]netip.Addr)) { done(l.hosts[host]) }

func (l *lab) Discover(host string, _ Protocol, done func([]Service)) { done(l.services[host]) }

func (l *lab) Admit(*Message) Admission {
	if l.stranger {
		return Admission{Policy: &l.policy, Refusal: Forbidden}
	}
	return Admission{Policy: &l.policy, Take: func(s *Session, _ *Message) { l.session, s.Handler = s, l }}
}

func (l *lab) Informed(m *Message) (Status, Content) {
	l.heard = append(l.heard, label(m))
	return OK, Content{}
}

func (l *lab) Refresh() Change {
	return Change{Offer: func() Content { return described }, Answered: l.Responded}
}

var described = Content{Type: SDP, Body: []byte("v=0")}

func (l *lab) Responded(m *Message)    { l.heard = append(l.heard, label(m)) }
func (l *lab) Acknowledged(m *Message) { l.heard = append(l.heard, label(m)) }
func (l *lab) Ended(m *Message)        { l.heard = append(l.heard, "ended by "+label(m)) }

func (l *lab) Reinvited(m *Message) (Status, Content) {
	l.heard = append(l.heard, label(m))
	return l.reinvite(), Content{}
}

func label(m *Message) string {
	if m.Status != 0 {
		return strconv.Itoa(int(m.Status))
	}
	return string(m.Method)
}

// wire joins lines into a message that has no body.
func wire(lines ...string) string { return strings.Join(lines, "\r\n") + "\r\n\r\n" }

func (l *lab) receive(text string) {
	l.Helper()
	m, err := Parse([]byte(text), l.flow)
	if err != nil {
		l.Fatalf("%v\n%q", err, text)
	}
	l.agent.Receive(m)
}

// theirRequest is a request of the peer's in the call that it places. Tag is ours, or empty.
func theirRequest(method Method, cseq int, branch, tag string, headers ...string) string {
	if tag != "" {
		tag = ";tag=" + tag
	}
	return wire(slices.Concat([]string{
		string(method) + " sip:100@192.0.2.1 SIP/2.0",
		"Via: SIP/2.0/UDP 192.0.2.2;branch=z9hG4bK" + branch,
		"From: <sip:200@192.0.2.2>;tag=peer",
		"To: <sip:100@192.0.2.1>" + tag,
		"Call-ID: call",
		fmt.Sprintf("CSeq: %d %s", cseq, method),
	}, headers, []string{"Content-Length: 0"})...)
}

// theirResponse echoes a request of ours, without the help of the code under test.
func theirResponse(to packet, status Status, tag string, headers ...string) string {
	lines := []string{fmt.Sprintf("SIP/2.0 %d Words", status)}
	for line := range strings.SplitSeq(to.text, "\r\n") {
		name, _, _ := strings.Cut(line, ":")
		if name == "To" && to.To.Tag == "" {
			line += ";tag=" + tag
		}
		if slices.Contains([]string{"Via", "From", "To", "Call-ID", "CSeq"}, name) {
			lines = append(lines, line)
		}
	}
	return wire(append(lines, headers...)...)
}

func (l *lab) reply(to packet, status Status, tag string, headers ...string) {
	l.Helper()
	l.receive(theirResponse(to, status, tag, headers...))
}

// dial places a call, and returns its INVITE.
func (l *lab) dial(fallbacks ...Flow) packet {
	l.Helper()
	l.session = l.agent.Invite(Invitation{
		Flow: l.flow, CallID: "call", URI: "sip:200@192.0.2.2", From: "<sip:100@192.0.2.1>", To: "<sip:200@192.0.2.2>", Hops: 9,
		Policy: &l.policy, Fallbacks: fallbacks,
	}, l)
	return l.expect("INVITE")
}

// offer has the peer place a call, and returns the tag that we chose.
func (l *lab) offer(headers ...string) string {
	l.Helper()
	l.receive(theirRequest(INVITE, 1, "invite", "", headers...))
	l.expect("100")
	return l.session.localTag
}

// establish is offer, our answer and their ACK.
func (l *lab) establish(headers ...string) string {
	l.Helper()
	tag := l.offer(headers...)
	l.session.Respond(OK, Content{})
	l.expect("200")
	l.receive(theirRequest(ACK, 1, "ack", tag))
	l.hears("ACK")
	return tag
}

// expect takes the next message that the agent sent.
func (l *lab) expect(want string) packet {
	l.Helper()
	if len(l.sent) == 0 {
		l.Fatalf("nothing was sent; want %s", want)
	}
	p := l.sent[0]
	if l.sent = l.sent[1:]; label(p.Message) != want {
		l.Fatalf("want %s, but the agent sent\n%s", want, p.text)
	}
	return p
}

// expectRepeats takes the same message again at each of these times, in seconds.
func (l *lab) expectRepeats(first packet, times ...float64) {
	l.Helper()
	for _, want := range times {
		if p := l.expect(label(first.Message)); p.text != first.text || (p.at-first.at).Seconds() != want {
			l.Fatalf("after %v, want a repeat at %v s:\n%s", p.at-first.at, want, p.text)
		}
	}
}

func (l *lab) expectNothing() {
	l.Helper()
	if len(l.sent) > 0 {
		l.Fatalf("the agent also sent\n%s", l.sent[0].text)
	}
}

// hears takes all that the handler has been told.
func (l *lab) hears(want ...string) {
	l.Helper()
	if !slices.Equal(l.heard, want) {
		l.Fatalf("the handler heard %q; want %q", l.heard, want)
	}
	l.heard = nil
}

func (l *lab) has(p packet, lines ...string) {
	l.Helper()
	if want := "\r\n" + strings.Join(lines, "\r\n") + "\r\n"; !strings.Contains("\r\n"+p.text, want) {
		l.Errorf("want %q in\n%s", lines, p.text)
	}
}

func (l *lab) goesTo(p packet, want string) {
	l.Helper()
	if got := string(p.Flow.Protocol) + " " + p.Flow.Remote.String(); got != want {
		l.Errorf("%s went to %s; want %s", label(p.Message), got, want)
	}
}

// assertIdle checks that nothing more is sent or heard, and that nothing is left.
func (l *lab) assertIdle() {
	l.Helper()
	if !l.agent.Settled() {
		l.Errorf("%d sessions and %d transactions are still waiting", l.agent.Sessions(), l.agent.waiting)
	}
	l.wait(patience + forgetTogether)
	l.expectNothing()
	l.hears()
	if l.agent.Transactions()+len(l.agent.invites) != 0 || len(l.timers) != 0 {
		l.Errorf("%d transactions and %d timers are left", l.agent.Transactions(), len(l.timers))
	}
}

// upToT2 are the times at which anything but an INVITE is repeated.
var upToT2 = []float64{0.5, 1.5, 3.5, 7.5, 11.5, 15.5, 19.5, 23.5, 27.5, 31.5}

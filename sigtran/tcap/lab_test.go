package tcap

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/sigtran/ber"
	"github.com/tandem-gw/tandem/sigtran/sccp"
)

var (
	capV2, capV3 = ber.NewOID(0, 4, 0, 0, 1, 0, 50, 1), ber.NewOID(0, 4, 0, 0, 1, 21, 3, 4)

	here   = sccp.Address{PointCode: 2, HasPointCode: true, SSN: 146}
	there  = sccp.Address{PointCode: 1, HasPointCode: true, SSN: 146}
	peerID = TransactionID{0x0a0b, 2}

	request  = DialoguePortion{PDU: AARQ, Context: capV2}
	accepted = DialoguePortion{PDU: AARE, Context: capV2}
)

const idleTime = time.Minute

func octets(text string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

func equal[T comparable](t *testing.T, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func invoke(id InvokeID, op int) Component { return Component{Type: Invoke, ID: id, Op: LocalCode(op)} }

// A clock runs its timers when the test moves it on.
type clock struct {
	now    time.Duration
	timers []*timer
}

type timer struct {
	clock *clock
	due   time.Duration
	run   func()
}

func (c *clock) After(d time.Duration, run func()) Timer {
	t := &timer{c, c.now + d, run}
	c.timers = append(c.timers, t)
	return t
}

func (t *timer) Stop() {
	t.clock.timers = slices.DeleteFunc(t.clock.timers, func(other *timer) bool { return other == t })
}

func (c *clock) pass(d time.Duration) {
	end := c.now + d
	for len(c.timers) > 0 {
		next := slices.MinFunc(c.timers, func(a, b *timer) int { return cmp.Compare(a.due, b.due) })
		if next.due > end {
			break
		}
		next.Stop()
		c.now = next.due
		next.run()
	}
	c.now = end
}

// A lab is an endpoint and its user. It notes what either does, and the test plays the peer.
type lab struct {
	*Endpoint
	clock
	t         *testing.T
	d         *Dialogue // the latest
	from      sccp.Address
	refusal   *Refusal
	onReceive func()
	last      sccp.Unitdata
	events    []string
}

// newLab's test must leave no dialogue, timer or unexpected event behind.
func newLab(t *testing.T) *lab {
	l := &lab{t: t, from: there}
	l.Endpoint = NewEndpoint(Options{Clock: &l.clock, Send: l.transmit, Accept: l.accept, MaxDialogues: 2, Idle: idleTime})
	t.Cleanup(func() {
		l.expect()
		equal(t, l.Dialogues()+len(l.unanswered)+len(l.timers), 0)
	})
	return l
}

func (l *lab) note(format string, args ...any) {
	l.events = append(l.events, fmt.Sprintf(format, args...))
}

func (l *lab) transmit(u sccp.Unitdata) error {
	m, err := Decode(u.Data)
	equal(l.t, err, nil)
	l.last = u
	l.note("%s", describe(m))
	return nil
}

func (l *lab) accept(d *Dialogue) (Handler, Refusal) {
	if l.d = d; l.refusal != nil {
		return nil, *l.refusal
	}
	return l, Refusal{}
}

func (l *lab) Received(components []Component) {
	l.note("received%s", describeComponents(components))
	if l.onReceive != nil {
		l.onReceive()
	}
}

func (l *lab) Expired(id InvokeID, op Code) { l.note("expired %d op %v", id, op) }
func (l *lab) Ended(e Ending)               { l.note("%v", e) }

func (l *lab) expect(events ...string) {
	l.t.Helper()
	if !slices.Equal(l.events, events) {
		l.t.Errorf("\n got %q\nwant %q", l.events, events)
	}
	l.events = nil
}

func (l *lab) hearOctets(b []byte) {
	l.Receive(sccp.Unitdata{Called: here, Calling: l.from, Via: 9, SLS: 5, Data: b})
}

// hear gives a message the transaction IDs of the latest dialogue.
func (l *lab) hear(m Message) {
	if m.Type.hasOTID() {
		m.OTID = cmp.Or(m.OTID, peerID)
	}
	if m.Type.hasDTID() {
		m.DTID = l.d.ownID()
	}
	l.hearOctets(m.Append(nil))
}

func (l *lab) hearComponents(components ...Component) {
	l.hear(Message{Type: Continue, Components: components})
}

// begin sends a Begin whose invocation 1 is operation 0, with no timer.
func (l *lab) begin(context ber.OID) {
	var err error
	l.d, err = l.Open(here, there, context, l)
	equal(l.t, err, nil)
	l.d.Invoke(LocalCode(0), nil, 0)
	equal(l.t, l.d.Flush(), nil)
	l.events = nil
}

// established returns a lab whose Begin has been accepted.
func established(t *testing.T) *lab {
	l := newLab(t)
	l.begin(capV2)
	l.hear(Message{Type: Continue, Dialogue: accepted})
	l.expect("received")
	t.Cleanup(l.d.Close)
	return l
}

func describe(m Message) string {
	text := strings.TrimSpace(fmt.Sprintf("%v %v", m.Type, m.DTID))
	p := m.Dialogue
	switch {
	case m.HasCause:
		text += " " + m.Cause.String()
	case p.PDU == AARQ:
		text += " request"
	case p.PDU == ABRT:
		text += " ABRT"
	case p.Rejected:
		text += fmt.Sprintf(" rejected %d %v", p.Diagnostic, p.Context)
	case p.PDU == AARE:
		text += " accepted"
	}
	if p.FromProvider {
		text += " by provider"
	}
	return text + describeComponents(m.Components)
}

func describeComponents(components []Component) (text string) {
	for _, c := range components {
		text += fmt.Sprintf(", %v", c.Type)
		if !c.NoID {
			text += fmt.Sprintf(" %d", c.ID)
		}
		if c.HasLinked {
			text += fmt.Sprintf(" linked %d", c.Linked)
		}
		if c.Op != (Code{}) {
			text += fmt.Sprintf(" op %v", c.Op)
		}
		if c.Local {
			text += " local"
		}
		if c.Type == Reject {
			text += " " + c.Problem.String()
		}
	}
	return text
}

package calls_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sccp"
	"github.com/tandem-gw/tandem/sigtran/tcap"
)

// received is a TCAP message from the gateway.
type received struct {
	tcap.Message
	unitdata sccp.Unitdata
}

// String is such as "Continue RequestReportBCSMEvent Connect", "End error:6" or "Abort".
func (m received) String() string {
	words := []string{m.Type.String()}
	for _, c := range m.Components {
		code, _ := c.Op.Local()
		switch c.Type {
		case tcap.Invoke:
			name, _ := inap.CS2.OperationName(inap.Code(code))
			words = append(words, name)
		case tcap.Error:
			code, _ = c.Error.Local()
			words = append(words, fmt.Sprint("error:", code))
		case tcap.Reject:
			words = append(words, "reject")
		default:
			words = append(words, "result")
		}
	}
	return strings.Join(words, " ")
}

func (x *exchange) startSCCP(ss7 config.SS7) {
	x.router = sccp.NewRouter(sccp.Options{
		PointCode: 1, Network: ss7.Network, Subsystems: []sccp.SSN{241, 146},
		Send: func(m mtp3.Message) error { return x.SendSCCP(1, m.Data) },
		Deliver: func(u sccp.Unitdata) {
			m, err := tcap.Decode(u.Data)
			if err != nil {
				x.lab.Errorf("the gateway sent malformed TCAP: %v", err)
			}
			x.lab.mu.Lock()
			defer x.lab.mu.Unlock()
			x.tcap = append(x.tcap, received{m, u})
		},
	})
}

// A transaction is a TCAP dialogue with the gateway, in which the test plays the switch or the SCP.
type transaction struct {
	exchange      *exchange
	protocol      inap.Protocol
	ours, theirs  tcap.TransactionID
	local, remote sccp.Address
	portion       tcap.DialoguePortion // for our next message
	invokes       tcap.InvokeID        // the ID of our latest
	last          received
}

func (x *exchange) newTransaction(p inap.Protocol) *transaction {
	ssn := sccp.SSN(241)
	if p.IsCAP() {
		ssn = 146
	}
	return &transaction{
		exchange: x, protocol: p, ours: tcap.TransactionID{Value: rand.Uint32(), Size: 4},
		local:   sccp.Address{PointCode: 1, HasPointCode: true, SSN: ssn},
		remote:  sccp.Address{PointCode: 2, HasPointCode: true, SSN: ssn},
		portion: tcap.DialoguePortion{PDU: tcap.AARQ, Context: p.Context()},
	}
}

// Begin plays the switch.
func (x *exchange) Begin(p inap.Protocol, operations ...inap.Operation) *transaction {
	x.lab.Helper()
	t := x.newTransaction(p)
	return t.Send(tcap.Begin, t.invoke(operations)...)
}

// ExpectBegin plays the SCP.
func (x *exchange) ExpectBegin(p inap.Protocol) *transaction {
	x.lab.Helper()
	t := x.newTransaction(p)
	t.take(func(m received) bool { return m.Type == tcap.Begin })
	equal(x.lab, "the application context", t.last.Dialogue.Context, p.Context())
	t.local, t.remote, t.portion.PDU = t.last.unitdata.Called, t.last.unitdata.Calling, tcap.AARE
	return t
}

func (t *transaction) take(wanted func(received) bool) {
	x := t.exchange
	x.lab.Helper()
	x.lab.pass(0)
	x.lab.mu.Lock()
	defer x.lab.mu.Unlock()
	i := slices.IndexFunc(x.tcap, wanted)
	if i < 0 {
		x.lab.Fatalf("the switch got no such TCAP message; unread: %v", x.tcap)
	}
	if t.last = x.tcap[i]; t.last.OTID.Size > 0 {
		t.theirs = t.last.OTID
	}
	x.tcap = slices.Delete(x.tcap, i, i+1)
}

// Expect takes the next message, written as received.String does.
func (t *transaction) Expect(want string) *transaction {
	t.exchange.lab.Helper()
	t.take(func(m received) bool { return m.DTID == t.ours })
	if got := t.last.String(); got != want {
		t.exchange.lab.Fatalf("the switch got %q, want %q", got, want)
	}
	return t
}

// operation returns the first of its type in the last message.
func operation[T inap.Operation](t *transaction) (found T) {
	t.exchange.lab.Helper()
	for _, c := range t.last.Components {
		code, _ := c.Op.Local()
		decode := t.protocol.Decode
		if c.Type == tcap.Result {
			decode = t.protocol.DecodeResult
		}
		op, _ := decode(inap.Code(code), c.Parameter)
		if typed, ok := op.(T); ok {
			return typed
		}
	}
	t.exchange.lab.Fatalf("no %T in %s", found, t.last)
	return found
}

func (t *transaction) To(digits string) *transaction {
	t.exchange.lab.Helper()
	n := operation[*inap.Connect](t).Destinations[0]
	equal(t.exchange.lab, "the destination", fmt.Sprint(n.Nature, n.Digits), fmt.Sprint(isup.NatureNational, digits))
	return t
}

func (t *transaction) Cause(want isup.CauseValue) *transaction {
	t.exchange.lab.Helper()
	equal(t.exchange.lab, "the cause", operation[*inap.ReleaseCall](t).Cause.Value, want)
	return t
}

func (t *transaction) invoke(operations []inap.Operation) (components []tcap.Component) {
	t.exchange.lab.Helper()
	for _, op := range operations {
		argument, err := t.protocol.Append(nil, op)
		if err != nil {
			t.exchange.lab.Fatal(err)
		}
		t.invokes++
		components = append(components, tcap.Component{Type: tcap.Invoke, ID: t.invokes, Op: tcap.LocalCode(int(op.Code())), Parameter: argument})
	}
	return components
}

func (t *transaction) Continue(operations ...inap.Operation) *transaction {
	t.exchange.lab.Helper()
	return t.Send(tcap.Continue, t.invoke(operations)...)
}

func (t *transaction) End(operations ...inap.Operation) *transaction {
	t.exchange.lab.Helper()
	return t.Send(tcap.End, t.invoke(operations)...)
}

// Send sends a message of any type, with any components.
func (t *transaction) Send(kind tcap.MessageType, components ...tcap.Component) *transaction {
	t.exchange.lab.Helper()
	m := tcap.Message{Type: kind, Components: components}
	if kind != tcap.Abort {
		m.Dialogue, t.portion = t.portion, tcap.DialoguePortion{}
	}
	if kind == tcap.Begin || kind == tcap.Continue {
		m.OTID = t.ours
	}
	if kind != tcap.Begin {
		m.DTID = t.theirs
	}
	if err := t.exchange.router.Send(sccp.Unitdata{Called: t.remote, Calling: t.local, Data: m.Append(nil), Via: 2}); err != nil {
		t.exchange.lab.Fatal(err)
	}
	t.exchange.lab.pass(0)
	return t
}

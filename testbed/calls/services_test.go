package calls_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/tcap"
	"github.com/tandem-gw/tandem/sipconv"
)

// A serviceRow is one story of one service, told once for each kind of caller. The service is named "it".
// Calls to +44700 and +44800 reach it, and so does every InitialDP. Its own targets go to the switch.
type serviceRow struct {
	name     string
	settings string // such as "type: voting"
	edits    []edit
	story    func(*lab, serviceCaller)
}

var serviceRows []serviceRow

// addServiceRows is for each service's own file: var _ = addServiceRows(...).
//
//nolint:unparam // the result is what lets a file call it at the top level
func addServiceRows(rows ...serviceRow) []serviceRow {
	serviceRows = append(serviceRows, rows...)
	return rows
}

// A serviceCaller calls from +441632960999. Its numbers are national ones, without the 0.
type serviceCaller interface {
	Dial(digits string)
	// Reaches takes the call to a telephone that the service asked for.
	Reaches(digits string) serviceCallee
	// Arrives brings a switch's call to the gateway, as forking, a SIP target and a sound need.
	Arrives()
	// Answered checks that the caller knows of an answer.
	Answered()
	HangUp()
	// Released checks that the call has ended with a cause, before or after the answer.
	Released(isup.CauseValue)
}

// A serviceCallee is a telephone that is being called.
type serviceCallee interface {
	Busy()
	// Unanswered checks that the call is given up, once the test has let its time pass.
	Unanswered()
	Answer()
	HangUp()
	// Released follows the caller's HangUp.
	Released()
}

func hosting(t *testing.T, settings string) []edit {
	return []edit{
		stored(t), section("services:\n  - {name: it, " + settings + "}"),
		section("in:\n  subsystems: {ssn: 241, protocol: inap}\n  routing_numbers: +441632960900-+441632960901\n  triggers: {service_key: 30, to: it}"),
		route("{prefix: +44700, to: it}"), route("{prefix: +44800, to: it}"),
	}
}

var serviceCallers = map[string]func(*lab) serviceCaller{
	"ISUP": func(l *lab) serviceCaller { return &isupCaller{lab: l} },
	"INAP": func(l *lab) serviceCaller { return &inapCaller{isupCaller: isupCaller{lab: l}} },
	"SIP":  func(l *lab) serviceCaller { return &sipCaller{lab: l} },
}

func TestEveryServiceFromEveryCaller(t *testing.T) {
	for _, row := range serviceRows {
		for kind, caller := range serviceCallers {
			t.Run(row.name+"/"+kind, func(t *testing.T) {
				inLab(t, func(l *lab) { row.story(l, caller(l)) }, append(hosting(t, row.settings), row.edits...)...)
			})
		}
	}
}

type trunkCallee struct{ *circuit }

func (l *lab) calleeAt(digits string) serviceCallee {
	l.Helper()
	iam := l.Switch.take("IAM to "+digits, func(m isup.Message) bool {
		number, _ := m.Get(isup.ParamCalledPartyNumber)
		return m.Type == IAM && isDialled(number, digits)
	})
	return trunkCallee{&circuit{exchange: l.Switch, cic: iam.CIC, last: iam}}
}

func isDialled(parameter []byte, digits string) bool {
	n, err := isup.ParseNumber(parameter)
	return err == nil && strings.TrimSuffix(n.Digits, "F") == digits
}

func (c trunkCallee) Busy()       { c.Release(17).Expect(RLC) }
func (c trunkCallee) Unanswered() { c.Expect(REL).Send(RLC) }
func (c trunkCallee) Answer()     { c.Ring().Send(ANM) }
func (c trunkCallee) HangUp()     { c.Release(16).Expect(RLC) }
func (c trunkCallee) Released()   { c.ExpectRelease(16) }

type isupCaller struct {
	lab     *lab
	circuit *circuit
}

func (c *isupCaller) Dial(digits string)                  { c.circuit = c.lab.Switch.Dial(1, digits) }
func (c *isupCaller) Reaches(digits string) serviceCallee { return c.lab.calleeAt(digits) }
func (c *isupCaller) Arrives()                            {}
func (c *isupCaller) HangUp()                             { c.heard().Release(16).Expect(RLC) }
func (c *isupCaller) Released(cause isup.CauseValue)      { c.heard().ExpectRelease(cause) }

func (c *isupCaller) Answered() {
	c.lab.Helper()
	c.lab.Switch.take("answer", func(m isup.Message) bool { return m.CIC == c.circuit.cic && (m.Type == ANM || m.Type == CON) })
}

// heard passes over the news of the call's progress, which differs with its way.
func (c *isupCaller) heard() *circuit {
	c.lab.pass(0)
	c.lab.Switch.inbox = slices.DeleteFunc(c.lab.Switch.inbox, func(m isup.Message) bool {
		return m.CIC == c.circuit.cic && (m.Type == ACM || m.Type == CPG)
	})
	return c.circuit
}

type sipCaller struct {
	lab *lab
	*dialog
	answered bool
}

func (c *sipCaller) Dial(digits string) {
	c.dialog, c.answered = c.lab.Phone.Dial("+44"+digits, "P-Asserted-Identity: <tel:+441632960999>"), false
}

func (c *sipCaller) Reaches(digits string) serviceCallee { return c.lab.calleeAt(digits) }
func (c *sipCaller) Arrives()                            {}

func (c *sipCaller) Answered() {
	c.lab.Helper()
	c.heard().Expect(200)
	c.answered = true
}

func (c *sipCaller) HangUp() {
	if c.lab.Helper(); c.answered {
		c.Bye()
	} else {
		c.heard().GiveUp()
	}
}

func (c *sipCaller) Released(cause isup.CauseValue) {
	if c.lab.Helper(); c.answered {
		c.ExpectBye()
	} else {
		c.heard().last = c.phone.take("refusal", func(m *sipua.Message) bool { return m.CallID == c.CallID && m.Status >= 300 })
		c.Ack(c.last, sipua.Content{})
	}
	got, _ := sipconv.ParseReason(c.last.Header("Reason"))
	equal(c.lab, "the cause", got, cause)
}

func (c *sipCaller) heard() *dialog {
	c.lab.pass(0)
	c.phone.inbox = slices.DeleteFunc(c.phone.inbox, func(m *sipua.Message) bool {
		return m.CallID == c.CallID && m.Status > 0 && m.Status < 200
	})
	return c.dialog
}

// An inapCaller's call is in its switch. Once it has arrived it is on a circuit too, or only there.
type inapCaller struct {
	isupCaller
	in       *transaction
	dialled  string
	answered bool
}

func (c *inapCaller) Dial(digits string) {
	op := initialDP(30)
	op.Called.Digits = digits
	c.in, c.circuit, c.dialled, c.answered = c.lab.Switch.Begin(inap.CS1, op), nil, digits, false
}

func (c *inapCaller) open() bool { return c.in.last.Type != tcap.End }

// instruction takes the next message that is more than a sign of life.
func (c *inapCaller) instruction() *transaction {
	c.lab.Helper()
	for {
		if c.in.take(func(m received) bool { return m.DTID == c.in.ours }); c.in.last.String() != "Continue ResetTimer" {
			return c.in
		}
	}
}

func (c *inapCaller) Reaches(digits string) serviceCallee {
	if c.lab.Helper(); !c.open() {
		return c.isupCaller.Reaches(digits)
	}
	if strings.HasSuffix(c.instruction().last.String(), " Continue") {
		equal(c.lab, "the number with which the switch continues", c.dialled, digits)
	} else {
		c.in.To(digits)
	}
	return switchCallee{c}
}

func (c *inapCaller) Arrives() {
	if c.lab.Helper(); c.circuit != nil {
		return
	}
	if c.instruction().last.String() == establishes {
		c.isupCaller.Dial(operation[*inap.EstablishTemporaryConnection](c.in).Address.Digits)
	} else {
		c.isupCaller.Dial(operation[*inap.Connect](c.in).Destinations[0].Digits)
	}
}

func (c *inapCaller) Answered() {
	if c.lab.Helper(); c.circuit != nil {
		c.isupCaller.Answered()
	}
}

func (c *inapCaller) HangUp() {
	switch c.lab.Helper(); {
	case c.circuit != nil:
		c.isupCaller.HangUp()
	case !c.open(): // the switch has the call to itself
	case c.answered:
		c.in.End(notice(inap.ODisconnect, inap.CallingLeg))
	default:
		c.in.End(notice(inap.OAbandon, inap.CallingLeg))
	}
}

func (c *inapCaller) Released(cause isup.CauseValue) {
	if c.lab.Helper(); c.open() {
		c.instruction().Cause(cause)
	}
	if c.circuit != nil {
		c.isupCaller.Released(cause)
	}
}

// A switchCallee is called by the caller's switch, which reports on it if it has been asked to.
type switchCallee struct{ caller *inapCaller }

func (c switchCallee) report(e *inap.EventReportBCSM) {
	if c.caller.open() {
		c.caller.in.Continue(e)
	}
}

func (c switchCallee) Busy()       { c.report(request(inap.OCalledPartyBusy, 17)) }
func (c switchCallee) Unanswered() { c.report(request(inap.ONoAnswer, 0)) }
func (c switchCallee) HangUp()     { c.report(request(inap.ODisconnect, 16)) }
func (c switchCallee) Released()   {}

func (c switchCallee) Answer() {
	c.caller.answered = true
	c.report(notice(inap.OAnswer, inap.CalledLeg))
}

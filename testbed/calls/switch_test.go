package calls_test

import (
	"net/netip"
	"slices"

	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sccp"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

const (
	IAM, ACM, CPG, ANM, CON, REL, RLC = isup.IAM, isup.ACM, isup.CPG, isup.ANM, isup.CON, isup.REL, isup.RLC
	RSC, GRS, GRA                     = isup.RSC, isup.GRS, isup.GRA
)

// exchange is the switch at point code 1.
type exchange struct {
	*sim.Switch
	lab    *lab
	inbox  []isup.Message
	router *sccp.Router // of the switch's SSP and SCP, which have the subsystems 241 and 146
	tcap   []received
}

func startExchange(l *lab, ss7 config.SS7) *exchange {
	x := &exchange{lab: l}
	x.startSCCP(ss7)
	x.Switch = sim.StartSwitch(l.cable, sim.SwitchOptions{
		Variant: ss7.Variant, Network: ss7.Network, Gateway: ss7.PointCode,
		Receive: func(_ mtp3.PointCode, m isup.Message) {
			l.mu.Lock()
			defer l.mu.Unlock()
			x.inbox = append(x.inbox, m)
		},
		ReceiveSCCP: x.router.Receive,
	})
	return x
}

func (x *exchange) send(m isup.Message) *circuit {
	x.lab.Helper()
	x.lab.pass(0)
	if err := x.Send(1, m); err != nil {
		x.lab.Fatal(err)
	}
	x.lab.pass(0)
	return x.On(m.CIC)
}

func (x *exchange) sendBytes(data ...byte) {
	x.lab.Helper()
	if err := x.SendBytes(1, data); err != nil {
		x.lab.Fatal(err)
	}
	x.lab.pass(0)
}

// take returns the first unread message that is wanted.
func (x *exchange) take(what string, wanted func(isup.Message) bool) isup.Message {
	x.lab.Helper()
	x.lab.pass(0)
	x.lab.mu.Lock()
	defer x.lab.mu.Unlock()
	i := slices.IndexFunc(x.inbox, wanted)
	if i < 0 {
		x.lab.Fatalf("the switch got no %s; unread: %v", what, x.inbox)
	}
	m := x.inbox[i]
	x.inbox = slices.Delete(x.inbox, i, i+1)
	return m
}

func (x *exchange) confirmResets() (resets []isup.Message) {
	for x.lab.pass(0); len(x.inbox) > 0; {
		m := x.take("reset", func(m isup.Message) bool { return m.Type == GRS || m.Type == RSC })
		answer, _ := sim.Confirmation(m)
		x.send(answer)
		resets = append(resets, m)
	}
	return resets
}

func (x *exchange) On(cic isup.CIC) *circuit { return &circuit{exchange: x, cic: cic} }

// Dial calls a national number from 1632960999. The parameters replace the IAM's own.
func (x *exchange) Dial(cic isup.CIC, digits string, params ...isup.Param) *circuit {
	x.lab.Helper()
	iam := sim.IAM(cic, sim.National(digits), sim.National("1632960999"))
	for _, p := range params {
		iam.Params = slices.DeleteFunc(iam.Params, func(old isup.Param) bool { return old.Code == p.Code })
		if p.Value != nil {
			iam.Params = append(iam.Params, p)
		}
	}
	return x.send(iam)
}

func called(n isup.Number) isup.Param {
	return sim.Param(isup.ParamCalledPartyNumber, n.Append(nil)...)
}
func calling(n isup.Number) isup.Param {
	return sim.Param(isup.ParamCallingPartyNumber, n.Append(nil)...)
}

func circuits(count int, status ...byte) isup.Param {
	return sim.Param(isup.ParamRangeAndStatus, isup.Range{Count: count, Status: status}.Append(nil)...)
}

func (x *exchange) ExpectIAM() *circuit {
	x.lab.Helper()
	m := x.take("IAM", func(m isup.Message) bool { return m.Type == IAM })
	return &circuit{exchange: x, cic: m.CIC, last: m}
}

type circuit struct {
	exchange *exchange
	cic      isup.CIC
	last     isup.Message // from the gateway
}

func (c *circuit) voice() netip.AddrPort {
	return netip.AddrPortFrom(netip.MustParseAddr("127.0.0.2"), 30000+2*uint16(c.cic))
}

// Expect takes the next message on the circuit.
func (c *circuit) Expect(kind isup.Type) *circuit {
	c.exchange.lab.Helper()
	c.last = c.exchange.take(kind.String(), func(m isup.Message) bool { return m.CIC == c.cic })
	if c.last.Type != kind {
		c.exchange.lab.Fatalf("circuit %d got %s, want %s", c.cic, sim.Label(c.last), kind)
	}
	return c
}

func (c *circuit) Cause(want isup.CauseValue) *circuit {
	c.exchange.lab.Helper()
	equal(c.exchange.lab, "the cause", sim.CauseOf(c.last).Value, want)
	return c
}

func (c *circuit) Event(want isup.Event) *circuit {
	c.exchange.lab.Helper()
	equal(c.exchange.lab, "the event", sim.EventOf(c.last), want)
	return c
}

// Has checks a parameter of the last message.
func (c *circuit) Has(p isup.Param) *circuit {
	c.exchange.lab.Helper()
	if got, _ := c.last.Get(p.Code); !slices.Equal(got, p.Value) {
		c.exchange.lab.Errorf("%s is % x, want % x", p.Code, got, p.Value)
	}
	return c
}

// ExpectRelease takes a REL, and confirms it.
func (c *circuit) ExpectRelease(cause isup.CauseValue) *circuit {
	c.exchange.lab.Helper()
	return c.Expect(REL).Cause(cause).Send(RLC)
}

func (c *circuit) Send(kind isup.Type, params ...isup.Param) *circuit {
	c.exchange.lab.Helper()
	c.exchange.send(isup.Message{CIC: c.cic, Type: kind, Params: params})
	return c
}

func (c *circuit) Ring() *circuit {
	c.exchange.send(sim.ACM(c.cic, isup.StatusSubscriberFree))
	return c
}

func (c *circuit) Release(cause isup.CauseValue) *circuit {
	c.exchange.send(sim.REL(c.cic, cause))
	return c
}

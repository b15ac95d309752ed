package replay

import (
	"context"
	"slices"
	"time"

	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// patience is how long a message that the gateway should send is waited for.
const patience = 5 * time.Second

// A player plays one captured call against the gateway.
type player interface {
	// enter waits until the stage has room for the call. Calls enter one at a time, in order.
	enter()
	run(context.Context) Result
	// receive takes an SS7 message, and invited the INVITE of a new dialog.
	receive(arrival)
	invited(*sipua.Message)
}

// An arrival is an ISUP, a TCAP or a SIP message from the gateway, or a remark on what it did.
type arrival struct {
	isup   isup.Message
	to     mtp3.PointCode
	tcap   *sim.TCAP
	sip    *sipua.Message
	remark string
}

// A performance is what all players have: an inbox, the captured pace, SIP dialogs and a ladder.
type performance struct {
	stage  *stage
	player player
	inbox  chan arrival

	// These are under the stage's lock.
	callIDs []string
	gone    bool

	began, captured time.Time // when its first message was played, and when that was captured
	parties         []*party
	steps           []Step
	remarks         []string
}

// newPerformance takes the most messages that the player sends with no wait for their answers.
func newPerformance(s *stage, p player, captured time.Time, burst int) performance {
	const usual = 32
	return performance{stage: s, player: p, captured: captured, inbox: make(chan arrival, usual+burst)}
}

// deliver is called under the stage's lock. It reports false if the message is left to the stage.
func (p *performance) deliver(a arrival) bool {
	if p.gone {
		return false
	}
	select {
	case p.inbox <- a:
		return true
	default:
		return false
	}
}

func (p *performance) allEnded() bool {
	return !slices.ContainsFunc(p.parties, func(party *party) bool { return !party.ended })
}

// exit leaves the stage whatever is still to be answered.
func (p *performance) exit() {
	p.stage.dismiss(p)
	for len(p.inbox) > 0 {
		if a := <-p.inbox; a.sip != nil {
			p.stage.fromSIP(a.sip)
		}
	}
}

// keepPace waits until the time has come for a message that was captured at some moment.
func (p *performance) keepPace(ctx context.Context, at time.Time) {
	if p.stage.speed == 0 {
		return
	}
	if p.began.IsZero() {
		p.began = time.Now()
	}
	p.wait(ctx, time.Until(p.began.Add(atSpeed(at.Sub(p.captured), p.stage.speed))), func() bool { return false })
}

func atSpeed(d time.Duration, speed float64) time.Duration { return time.Duration(float64(d) / speed) }

// wait takes what arrives until a condition holds or the time is up.
func (p *performance) wait(ctx context.Context, limit time.Duration, done func() bool) {
	timer := time.NewTimer(limit)
	defer timer.Stop()
	for !done() {
		select {
		case a := <-p.inbox:
			p.dispatch(a)
		case <-timer.C:
			return
		case <-ctx.Done():
			return
		}
	}
}

func (p *performance) dispatch(a arrival) {
	switch {
	case a.remark != "":
		p.remark(a.remark)
	case a.sip == nil:
		p.player.receive(a)
	default:
		if i := slices.IndexFunc(p.parties, func(party *party) bool { return party.CallID == a.sip.CallID }); i >= 0 {
			p.parties[i].hear(a.sip)
		} else if a.sip.Method == sipua.INVITE && a.sip.Status == 0 {
			p.player.invited(a.sip)
		}
	}
}

func (p *performance) remark(text string) {
	if !slices.Contains(p.remarks, text) {
		p.remarks = append(p.remarks, text)
	}
}

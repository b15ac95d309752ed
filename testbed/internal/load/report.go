package load

import (
	"cmp"
	"fmt"
	"slices"
	"time"
)

// A Report says how a run went.
type Report struct {
	// Seconds is how long the placing of calls took. The rates are over that time.
	Seconds       float64 `json:"seconds"`
	Placed        int     `json:"placed"`
	Completed     int     `json:"completed"`
	Failed        int     `json:"failed"`
	PlacedRate    float64 `json:"placed_rate"`
	CompletedRate float64 `json:"completed_rate"`
	Interrupted   bool    `json:"interrupted"`

	Traffic []Traffic `json:"traffic"`
	// Late is how long after its time each call was placed. The other times include it.
	Late            Percentiles `json:"late"`
	Retransmissions int         `json:"sip_retransmissions"` // by the load
	CallGaps        int         `json:"call_gaps"`
	Voice           Voice       `json:"voice"`
}

// Traffic is the ordinary or the priority calls of one protocol.
type Traffic struct {
	Protocol Protocol `json:"protocol"`
	Priority bool     `json:"priority"`
	Placed   int      `json:"placed"`
	// These went as they were meant to.
	Answered  int `json:"answered"`
	Busy      int `json:"busy"`
	Abandoned int `json:"abandoned"`

	Failed   int       `json:"failed"`
	Failures []Failure `json:"failures"`
	// Onward is the time until the gateway offers the call to the called side.
	Onward Percentiles `json:"onward"`
	// Answer is the time until the caller has the answer, or the switch its Connect.
	Answer Percentiles `json:"answer"`
}

// A Failure is the calls that failed in one way.
type Failure struct {
	Class  string `json:"class"`
	Reason string `json:"reason"`
	Calls  int    `json:"calls"`
}

// Voice counts RTP packets. Lost are the gaps in the sequence of those heard.
type Voice struct {
	Sent  int `json:"sent"`
	Heard int `json:"heard"`
	Lost  int `json:"lost"`
}

// Progress is how far a run has come. Total is math.MaxInt in one without a bound.
type Progress struct{ Total, Placed, Active, Answered, Failed int }

type class string

const (
	refused class = "refused" // the gateway said no
	silent  class = "silent"  // it left something unanswered
	dropped class = "dropped" // it ended an answered call
	unsent  class = "unsent"  // the load could not make the call
)

// A reason is put into words only for the report. Its code is 0 if it has none.
type reason struct {
	text string
	code int
}

func (r reason) String() string {
	if r.code == 0 {
		return r.text
	}
	return fmt.Sprint(r.text, " ", r.code)
}

type failure struct {
	class class
	why   reason
}

// A tally is Traffic in the making.
type tally struct {
	Traffic
	failures       map[failure]int
	onward, answer histogram
}

func (t *tally) count(f fate, failed failure) {
	switch {
	case failed.class != "":
		t.Failed++
		t.failures[failed]++
	case f == answered:
		t.Answered++
	case f == busy:
		t.Busy++
	case f == abandoned:
		t.Abandoned++
	}
}

type totals struct {
	tallies       []*tally
	placing       time.Duration
	interrupted   bool
	late          histogram
	repeats, gaps int
	voice         Voice
}

func (t *totals) of(p Protocol, priority bool) *tally {
	for _, each := range t.tallies {
		if each.Protocol == p && each.Priority == priority {
			return each
		}
	}
	fresh := &tally{Traffic: Traffic{Protocol: p, Priority: priority}, failures: map[failure]int{}}
	t.tallies = append(t.tallies, fresh)
	return fresh
}

func (g *generator) progress(total int) Progress {
	p := Progress{Total: total, Placed: g.placed, Active: len(g.calls)}
	for _, t := range g.totals.tallies {
		p.Answered, p.Failed = p.Answered+t.answer.total, p.Failed+t.Failed
	}
	return p
}

func (g *generator) report() Report {
	all := &g.totals
	r := Report{
		Seconds: all.placing.Seconds(), Placed: g.placed, Interrupted: all.interrupted, Traffic: []Traffic{},
		Late: all.late.percentiles(), Retransmissions: all.repeats, CallGaps: all.gaps, Voice: all.voice,
	}
	for _, t := range all.tallies {
		r.Completed, r.Failed = r.Completed+t.Answered+t.Busy+t.Abandoned, r.Failed+t.Failed
		r.Traffic = append(r.Traffic, t.traffic())
	}
	slices.SortFunc(r.Traffic, func(a, b Traffic) int { return cmp.Compare(a.name(), b.name()) })
	if r.Seconds > 0 {
		r.PlacedRate, r.CompletedRate = float64(r.Placed)/r.Seconds, float64(r.Completed)/r.Seconds
	}
	return r
}

func (t *tally) traffic() Traffic {
	traffic := t.Traffic
	traffic.Onward, traffic.Answer, traffic.Failures = t.onward.percentiles(), t.answer.percentiles(), []Failure{}
	for f, calls := range t.failures {
		traffic.Failures = append(traffic.Failures, Failure{string(f.class), f.why.String(), calls})
	}
	slices.SortFunc(traffic.Failures, func(a, b Failure) int { return cmp.Or(b.Calls-a.Calls, cmp.Compare(a.Reason, b.Reason)) })
	return traffic
}

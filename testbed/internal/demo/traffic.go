package demo

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"time"
)

// Numbers are national. Each x is a digit from 0 to 6, so it fails no call: see fateOf.
const (
	townLine    = "1632960xxx"
	mobilePhone = "7700900xxx"
	officePhone = "2079460xxx"
	carrierLine = "1134960xxx"
)

const (
	patient = 45 * time.Second
	hasty   = 1400 * time.Millisecond // gives up before anyone answers
	ringOut = 20 * time.Second        // how long a phone rings when nobody is there
)

// An attempt is a call that someone is about to make.
type attempt struct {
	caller, called string
	patience       time.Duration
}

// A habit is one kind of call.
type habit struct {
	weight   int
	from     source
	called   string
	patience time.Duration
}

// A source is some callers, and their way into the gateway.
type source struct {
	callers string
	place   func(attempt)
}

func (w *town) habits() []habit {
	line, mobile := source{townLine, w.exchange.dial}, source{mobilePhone, w.exchange.dial}
	office, carrier := source{officePhone, w.office.dial}, source{carrierLine, w.carrier.dial}
	trigger := func(key int) source { return source{townLine, func(a attempt) { w.exchange.trigger(key, a) }} }
	return []habit{
		{weight: 5, from: line, called: officePhone},
		{weight: 6, from: mobile, called: officePhone},
		{weight: 4, from: office, called: townLine},
		{weight: 6, from: carrier, called: mobilePhone},
		{weight: 6, from: carrier, called: officePhone},
		{weight: 4, from: line, called: "11349601xx"},   // in ENUM
		{weight: 3, from: mobile, called: "11349606xx"}, // not in ENUM

		{weight: 2, from: line, called: "2079460xx7"},
		{weight: 2, from: office, called: "7700900xx7"},
		{weight: 1, from: mobile, called: "2079460xx8"},
		{weight: 1, from: carrier, called: "1632960xx8"},
		{weight: 1, from: office, called: "1632960xx9"},
		{weight: 1, from: line, called: "1914980xxx"}, // there is no route
		{weight: 2, from: mobile, called: officePhone, patience: hasty},
		{weight: 1, from: office, called: townLine, patience: hasty},

		{weight: 2, from: trigger(10), called: "80815705xx"}, // the office's SIP server translates it
		{weight: 2, from: trigger(20), called: "8081570001"},
		{weight: 2, from: carrier, called: "8081570002"},
		{weight: 2, from: mobile, called: "11449601xx"}, // ported to IP
		{weight: 1, from: office, called: "11449602xx"}, // ported to another exchange
		{weight: 3, from: trigger(30), called: "3069990xxx"},
		{weight: 2, from: carrier, called: "3069990xxx"},

		{weight: 2, from: line, called: "9098790001"},
		{weight: 1, from: trigger(40), called: "9098790002"},
		{weight: 1, from: carrier, called: "9098790002"},
		{weight: 1, from: office, called: "9098790003"},

		{weight: 2, from: line, called: "1614960001"},
		{weight: 1, from: source{family, w.exchange.dial}, called: "1614960001"},
		{weight: 1, from: carrier, called: "1614960002"},
		{weight: 1, from: mobile, called: "1614960003"},
	}
}

func fill(pattern string) string {
	return strings.Map(func(r rune) rune {
		if r == 'x' {
			return '0' + rand.N[rune](7)
		}
		return r
	}, pattern)
}

// callRate, in calls a second, swells and ebbs over a few minutes.
func callRate(elapsed time.Duration) float64 {
	wave := func(period time.Duration) float64 { return math.Sin(2 * math.Pi * float64(elapsed) / float64(period)) }
	return 2.1 - 0.6*wave(5*time.Minute) + 0.3*wave(70*time.Second)
}

// keepCalling opens with one call of each kind, so that there is something to see at once.
func (w *town) keepCalling(ctx context.Context) {
	habits, started := w.habits(), time.Now()
	var weighted []habit
	for _, h := range habits {
		weighted = append(weighted, slices.Repeat([]habit{h}, h.weight)...)
	}
	for placed := 0; ctx.Err() == nil; placed++ {
		h, gap := weighted[rand.N(len(weighted))], time.Duration(float64(time.Second)*(0.5+rand.Float64())/callRate(time.Since(started)))
		if placed < len(habits) {
			h, gap = habits[placed], gap/8
		}
		w.parties.loop.Do(func() { h.from.place(attempt{fill(h.from.callers), fill(h.called), cmp.Or(h.patience, patient)}) })
		select {
		case <-time.After(gap):
		case <-ctx.Done():
		}
	}
}

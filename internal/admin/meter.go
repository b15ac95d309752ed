package admin

import (
	"cmp"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tandem-gw/tandem/internal/call"
)

// A Meter counts what happens in calls. Any goroutine may use it, a loop too.
type Meter struct {
	attempts, results, lookups *prometheus.CounterVec
	setup                      *prometheus.HistogramVec
	lookupTime, jitter         prometheus.Histogram
	packets, lost              prometheus.Counter
}

// NewMeter returns one with nothing counted.
func NewMeter() *Meter {
	counter := func(name, help string) prometheus.CounterOpts {
		return prometheus.CounterOpts{Name: "tandem_" + name, Help: help}
	}
	histogram := func(name, help string, buckets ...float64) prometheus.HistogramOpts {
		return prometheus.HistogramOpts{Name: "tandem_" + name, Help: help, Buckets: buckets}
	}
	m := &Meter{
		attempts: prometheus.NewCounterVec(counter("call_attempts_total", "Calls that came in from a trunk or peer, or were tried on one."),
			[]string{"direction", "trunk"}),
		results: prometheus.NewCounterVec(counter("call_results_total", "Calls that have ended, by where they came from and where they were last tried."),
			[]string{"direction", "trunk", "answered", "cause"}),
		setup: prometheus.NewHistogramVec(histogram("call_setup_seconds", "From a call's arrival to its ringing, or to an answer with none.",
			.01, .025, .05, .1, .25, .5, 1, 2, 4, 8, 16), []string{"trunk"}),
		lookups:    prometheus.NewCounterVec(counter("enum_lookups_total", "ENUM look-ups for calls, from the cache too."), []string{"result"}),
		lookupTime: prometheus.NewHistogram(histogram("enum_lookup_seconds", "The time of an ENUM look-up.", .001, .005, .025, .1, .25, .5, 1, 2, 5)),
		packets:    prometheus.NewCounter(counter("media_packets_total", "RTP packets received, in calls that have ended.")),
		lost:       prometheus.NewCounter(counter("media_packets_lost_total", "RTP packets lost on the way to us, in calls that have ended.")),
		jitter:     prometheus.NewHistogram(histogram("media_jitter_seconds", "Each party's jitter as its call ended.", .001, .005, .01, .02, .04, .08, .16)),
	}
	for _, result := range []string{"found", "none", "failed"} {
		m.lookups.WithLabelValues(result)
	}
	return m
}

func (m *Meter) collectors() []prometheus.Collector {
	return []prometheus.Collector{m.attempts, m.results, m.setup, m.lookups, m.lookupTime, m.packets, m.lost, m.jitter}
}

// trunkLabel gives only names from the configuration, so that strangers can add no series. It is empty for a
// leg that ends in Tandem itself.
func trunkLabel(p *call.Party, calling bool) string {
	switch kind := p.Kind(); {
	case kind == call.SwitchParty:
		return "(switch)"
	case kind == call.SIPParty && !calling && !p.Known:
		return "(address)"
	case kind == call.InternalParty:
		return ""
	default:
		return p.Name
	}
}

// Leg counts an attempt.
func (m *Meter) Leg(p call.Party, calling bool) {
	direction := "out"
	if calling {
		direction = "in"
	}
	if name := trunkLabel(&p, calling); name != "" {
		m.attempts.WithLabelValues(direction, name).Inc()
	}
}

// End counts a call that has ended.
func (m *Meter) End(r *call.Record) {
	answered, cause := strconv.FormatBool(!r.Answered.IsZero()), strconv.Itoa(int(r.Cause.Value))
	if name := trunkLabel(&r.From, true); name != "" {
		m.results.WithLabelValues("in", name, answered, cause).Inc()
		m.voice(r.FromVoice)
	}
	if name := trunkLabel(&r.To, false); name != "" {
		m.results.WithLabelValues("out", name, answered, cause).Inc()
		m.voice(r.ToVoice)
		if reached := cmp.Or(r.Ringing, r.Answered); !reached.IsZero() {
			m.setup.WithLabelValues(name).Observe(reached.Sub(r.Started).Seconds())
		}
	}
}

func (m *Meter) voice(q call.Quality) {
	if q.Packets > 0 {
		m.packets.Add(float64(q.Packets))
		m.lost.Add(float64(q.Lost))
		m.jitter.Observe(q.Jitter.Seconds())
	}
}

// Lookup counts one of ENUM's, which gave so many targets.
func (m *Meter) Lookup(took time.Duration, targets int, err error) {
	result := "found"
	if err != nil {
		result = "failed"
	} else if targets == 0 {
		result = "none"
	}
	m.lookups.WithLabelValues(result).Inc()
	m.lookupTime.Observe(took.Seconds())
}

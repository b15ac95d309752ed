package config

import (
	"time"

	"github.com/tandem-gw/tandem/isup"
)

// Timers are a trunk's ISUP timers.
type Timers struct {
	T1, T2, T4, T5, T6, T7, T8, T9, T10, T11                   time.Duration
	T12, T13, T14, T15, T16, T17, T18, T19, T20, T21, T22, T23 time.Duration
	T24, T25, T26, T27, T28, T33, T34, T35, T36, Congestion    time.Duration
}

type timer struct {
	key       string
	value     *time.Duration
	itu, ansi time.Duration // the defaults
}

func (t *Timers) table() []timer {
	const s, m = time.Second, time.Minute
	return []timer{
		{"t1", &t.T1, 15 * s, 15 * s},
		{"t2", &t.T2, 3 * m, 3 * m},
		{"t4", &t.T4, 5 * m, 10 * s},
		{"t5", &t.T5, 5 * m, m},
		{"t6", &t.T6, 30 * s, 30 * s},
		{"t7", &t.T7, 25 * s, 25 * s},
		{"t8", &t.T8, 15 * s, 15 * s},
		{"t9", &t.T9, 90 * s, 90 * s},
		{"t10", &t.T10, 5 * s, 5 * s},
		{"t11", &t.T11, 15 * s, 15 * s},
		{"t12", &t.T12, 15 * s, 15 * s},
		{"t13", &t.T13, 5 * m, m},
		{"t14", &t.T14, 15 * s, 15 * s},
		{"t15", &t.T15, 5 * m, m},
		{"t16", &t.T16, 15 * s, 15 * s},
		{"t17", &t.T17, 5 * m, m},
		{"t18", &t.T18, 15 * s, 15 * s},
		{"t19", &t.T19, 5 * m, m},
		{"t20", &t.T20, 15 * s, 15 * s},
		{"t21", &t.T21, 5 * m, m},
		{"t22", &t.T22, 15 * s, 15 * s},
		{"t23", &t.T23, 5 * m, m},
		{"t24", &t.T24, 2 * s, 2 * s},
		{"t25", &t.T25, 5 * s, 5 * s},
		{"t26", &t.T26, 2 * m, 2 * m},
		{"t27", &t.T27, 4 * m, 4 * m},
		{"t28", &t.T28, 10 * s, 10 * s},
		{"t33", &t.T33, 15 * s, 15 * s},
		{"t34", &t.T34, 3 * s, 3 * s},
		{"t35", &t.T35, 15 * s, 15 * s},
		{"t36", &t.T36, 15 * s, 15 * s},
		{"congestion", &t.Congestion, 5 * s, 5 * s},
	}
}

// DefaultTimers returns the timers of an ITU trunk that sets none.
func DefaultTimers() (t Timers) {
	for _, each := range t.table() {
		*each.value = each.itu
	}
	return t
}

func readTimers(f *field, variant isup.Variant) (t Timers) {
	var keys []string
	for _, each := range t.table() {
		keys = append(keys, each.key)
	}
	s := f.section(keys...)
	for _, each := range t.table() {
		usual := each.itu
		if variant == isup.ANSI {
			usual = each.ansi
		}
		*each.value = read(s.key(each.key), usual, parseTimeout)
	}
	return t
}

package media

import (
	"maps"
	"slices"
	"sync"
	"time"
)

// A metronome ticks many ports from one goroutine, which sleeps while there are none.
type metronome struct {
	period  time.Duration
	tick    ticker
	wake    chan struct{} // holds one signal; more would add nothing
	quit    chan struct{}
	running sync.WaitGroup

	mu    sync.Mutex
	ports map[*Port]struct{}
}

// A ticker does what is due at a port, some periods after the last tick.
type ticker func(p *Port, w *workspace, periods int, now time.Time)

func startMetronome(period time.Duration, tick ticker) *metronome {
	m := &metronome{
		period: period,
		tick:   tick,
		wake:   make(chan struct{}, 1),
		quit:   make(chan struct{}),
		ports:  map[*Port]struct{}{},
	}
	m.running.Go(m.run)
	return m
}

func (m *metronome) stop() {
	close(m.quit)
	m.running.Wait()
}

func (m *metronome) add(p *Port) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.ports[p] = struct{}{}
	select {
	case m.wake <- struct{}{}:
	default:
	}
}

func (m *metronome) remove(p *Port) {
	m.mu.Lock()
	defer m.mu.Unlock()
	delete(m.ports, p)
}

func (m *metronome) appendPorts(ports []*Port) []*Port {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.AppendSeq(ports, maps.Keys(m.ports))
}

func (m *metronome) run() {
	for {
		select {
		case <-m.wake:
			m.beat()
		case <-m.quit:
			return
		}
	}
}

// beat ticks every port once a period, until none is left.
func (m *metronome) beat() {
	var (
		w     workspace
		ports []*Port
		last  = time.Now()
	)
	clock := time.NewTicker(m.period)
	defer clock.Stop()
	for {
		select {
		case now := <-clock.C:
			if ports = m.appendPorts(ports[:0]); len(ports) == 0 {
				return
			}
			beats := periods(now.Sub(last), m.period)
			for _, p := range ports {
				m.tick(p, &w, beats, now)
			}
			last = now
		case <-m.quit:
			return
		}
	}
}

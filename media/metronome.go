package media

import (
	"maps"
	"slices"
	"sync"
	"time"
)

// A metronome ticks many ports once a beat from one goroutine, which sleeps while there are none.
type metronome struct {
	wake    chan struct{} // holds one signal; more would add nothing
	quit    chan struct{}
	running sync.WaitGroup

	mu    sync.Mutex
	ports map[*Port]struct{}
}

func startMetronome() *metronome {
	m := &metronome{
		wake:  make(chan struct{}, 1),
		quit:  make(chan struct{}),
		ports: map[*Port]struct{}{},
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

// beat ticks every port until none is left.
func (m *metronome) beat() {
	var (
		w     workspace
		ports []*Port
		last  = time.Now()
	)
	clock := time.NewTicker(beatTime)
	defer clock.Stop()
	for {
		select {
		case now := <-clock.C:
			if ports = m.appendPorts(ports[:0]); len(ports) == 0 {
				return
			}
			beats := periods(now.Sub(last), beatTime)
			for _, p := range ports {
				p.tick(&w, beats, now)
			}
			last = now
		case <-m.quit:
			return
		}
	}
}

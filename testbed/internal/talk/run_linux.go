package talk

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"runtime"
	"time"

	"golang.org/x/sys/unix"
)

const (
	warmUp   = 500 * time.Millisecond
	coolDown = 300 * time.Millisecond // in which the last packets may still arrive

	directCalls = 10
	// pause is the sender's sleep when no packet is due. The kernel adds up to 50 µs.
	pause = 20 * time.Microsecond
)

// A run is used by one thread.
type run struct {
	speakers        []*speaker
	relayed, direct delays
	sound           []byte
	inbox           inbox
	turn            int
	began           time.Time
}

// Run has the parties talk for a while, through the relay with the given process ID.
func Run(ctx context.Context, parties []Party, pid int, length time.Duration) (Result, error) {
	r := &run{sound: speech()}
	defer r.close()
	if err := r.open(parties); err != nil {
		return Result{}, err
	}
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	r.relayed = make(delays, 0, len(parties)*int(length/packetTime))
	r.began = time.Now()

	r.talk(ctx, warmUp, uncounted)
	before := cpuTime(pid)
	r.talk(ctx, length, counted)
	spent, late := cpuTime(pid)-before, max(0, time.Since(r.began)-warmUp-length)
	r.talk(ctx, coolDown, uncounted)
	for _, s := range r.speakers {
		s.listen(&r.inbox)
	}
	if ctx.Err() != nil {
		return Result{}, ctx.Err()
	}
	return r.result(len(parties)*int((length+late)/packetTime), spent)
}

func (r *run) open(parties []Party) error {
	for _, p := range parties {
		if _, err := r.add(p, &r.relayed); err != nil {
			return err
		}
	}
	anyPort := Party{Own: netip.AddrPortFrom(parties[0].Own.Addr(), 0)}
	for range directCalls {
		a, err := r.add(anyPort, &r.direct)
		if err != nil {
			return err
		}
		b, err := r.add(anyPort, &r.direct)
		if err != nil {
			return err
		}
		a.far, b.far = b.own(), a.own()
	}
	rand.Shuffle(len(r.speakers), func(i, j int) { r.speakers[i], r.speakers[j] = r.speakers[j], r.speakers[i] })
	return nil
}

func (r *run) add(p Party, path *delays) (*speaker, error) {
	s, err := newSpeaker(p, path)
	if err != nil {
		return nil, fmt.Errorf("opening a socket for voice at %s: %w", p.Own, err)
	}
	r.speakers = append(r.speakers, s)
	return s, nil
}

func (r *run) close() {
	for _, s := range r.speakers {
		_ = unix.Close(s.fd)
	}
}

// talk has each speaker send some length of voice, in turn and never ahead of the clock.
func (r *run) talk(ctx context.Context, length time.Duration, mark mark) {
	count, nap := len(r.speakers), unix.NsecToTimespec(int64(pause))
	for end := r.turn + count*int(length/packetTime); r.turn < end && ctx.Err() == nil; {
		now := time.Now()
		if now.Sub(r.began) < packetTime*time.Duration(r.turn)/time.Duration(count) {
			_ = unix.Nanosleep(&nap, nil) // Go's own sleep is a millisecond at the least
			continue
		}
		round, index := r.turn/count, r.turn%count
		r.turn++
		s, offset := r.speakers[index], (round+index)*samples%len(r.sound)
		if s.say(round, r.sound[offset:offset+samples], mark, now); (round+index)%listenEvery == 0 {
			s.listen(&r.inbox)
		}
	}
}

func (r *run) result(due int, spent time.Duration) (Result, error) {
	heard := len(r.relayed)
	if heard == 0 || len(r.direct) == 0 || spent <= 0 {
		return Result{}, fmt.Errorf("%d of %d packets came through, in %v of the relay's CPU: is it running?", heard, due, spent)
	}
	added := func(q float64) time.Duration { return r.relayed.quantile(q) - r.direct.quantile(q) }
	return Result{Due: due, Heard: heard, CPU: spent / time.Duration(heard), Median: added(0.5), P99: added(0.99)}, nil
}

// cpuTime reads the clock of all a process's threads, which is finer than the ticks in /proc. It is 0
// for a process that has gone.
func cpuTime(pid int) time.Duration {
	const scheduled = 2 // the kind of clock, as clock_getcpuclockid has it
	var t unix.Timespec
	_ = unix.ClockGettime(int32(^pid<<3|scheduled), &t)
	return time.Duration(t.Nano())
}

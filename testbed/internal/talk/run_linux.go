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
	from, until     time.Time // between which the packets that count are sent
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
	due := len(parties) * int(length/packetTime)
	r.relayed = make(delays, 0, due+len(parties))
	r.began = time.Now()
	r.from, r.until = r.began.Add(warmUp), r.began.Add(warmUp+length)

	r.talkUntil(ctx, r.from)
	before := cpuTime(pid)
	r.talkUntil(ctx, r.until)
	spent := cpuTime(pid) - before
	r.talkUntil(ctx, r.until.Add(coolDown))
	for _, s := range r.speakers {
		r.listen(s)
	}
	if ctx.Err() != nil {
		return Result{}, ctx.Err()
	}
	return r.result(due, spent)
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

func (r *run) counts(sent time.Time) bool { return !sent.Before(r.from) && sent.Before(r.until) }

func (r *run) talkUntil(ctx context.Context, end time.Time) {
	count, nap := len(r.speakers), unix.NsecToTimespec(int64(pause))
	for now := time.Now(); now.Before(end) && ctx.Err() == nil; now = time.Now() {
		if now.Sub(r.began) < packetTime*time.Duration(r.turn)/time.Duration(count) {
			_ = unix.Nanosleep(&nap, nil) // Go's own sleep is a millisecond at the least
			continue
		}
		round, index := r.turn/count, r.turn%count
		r.turn++
		s := r.speakers[index]
		offset := (round + index) * samples % len(r.sound)
		s.say(round, r.sound[offset:offset+samples], now)
		if (round+index)%listenEvery == 0 {
			r.listen(s)
		}
	}
}

func (r *run) listen(s *speaker) {
	r.inbox.read(s.fd, func(sent, arrived time.Time) {
		if r.counts(sent) {
			*s.path = append(*s.path, arrived.Sub(sent))
		}
	})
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

//go:build linux

package main

import (
	"fmt"
	"log"
	"net/netip"
	"runtime"
	"strings"
	"time"

	"github.com/tandem-gw/tandem/testbed/internal/talk"
)

// relayedPacket sends the same voice through Tandem's calls and through rtpengine's.
func relayedPacket(b *bench) (figures []figure, err error) {
	rtpengine, err := program("rtpengine", "rtpengine-daemon")
	if err != nil {
		return nil, err
	}
	peer := "rtpengine " + versionOf(rtpengine, "--version")
	for _, calls := range []int{sized(b, 200, 5), sized(b, 1000, 10)} {
		var ours, theirs talk.Result
		cpu := figure{measure: english.Sprintf("CPU for a relayed packet, at %d calls", calls), unit: "µs", peer: peer}
		cpu.ours, cpu.theirs, err = b.inTurn(
			func() (_ float64, err error) { ours, err = b.tandemVoice(calls); return 1000 * millis(ours.CPU), err },
			func() (_ float64, err error) {
				theirs, err = b.bestRTPEngineVoice(rtpengine, calls)
				return 1000 * millis(theirs.CPU), err
			})
		if err != nil {
			return nil, err
		}
		figures = append(figures, cpu,
			figure{english.Sprintf("Delay added to a packet, at %d calls, p99", calls), "ms", millis(ours.P99), peer, millis(theirs.P99)},
			figure{english.Sprintf("Packets carried, at %d calls", calls), "%", carried(ours), peer, carried(theirs)})
	}
	return figures, nil
}

func millis(d time.Duration) float64 { return d.Seconds() * 1000 }
func carried(r talk.Result) float64  { return 100 * float64(r.Heard) / float64(r.Due) }

func (b *bench) talkTime() time.Duration { return sized(b, 5*time.Second, time.Second/2) }

func (b *bench) tandemVoice(calls int) (talk.Result, error) {
	g, err := b.startTandem(layout{Trunks: 1, Circuits: calls})
	if err != nil {
		return talk.Result{}, err
	}
	return talk.ThroughTandem(b.ctx, g.cfg, g.cmd.Process.Pid, calls, b.talkTime())
}

// bestRTPEngineVoice tries one thread, which wakes least, and one for each core. It takes the cheaper,
// unless that carried less.
func (b *bench) bestRTPEngineVoice(path string, calls int) (best talk.Result, err error) {
	const noise = 0.5 // per cent
	for i, threads := range []int{runtime.NumCPU(), 1} {
		r, err := b.rtpengineVoice(path, threads, calls)
		if b.clear(); err != nil {
			return r, err
		}
		log.Printf("  rtpengine, %d calls, threads %d: %v a packet, p99 %v, %.1f%% carried", calls, threads, r.CPU, r.P99, carried(r))
		if i == 0 || r.CPU < best.CPU && carried(r) > carried(best)-noise {
			best = r
		}
	}
	return best, nil
}

func (b *bench) rtpengineVoice(path string, threads, calls int) (talk.Result, error) {
	const usual = "--config-file=none --table=-1 --foreground --log-stderr --log-level=3 --port-min=20000 --port-max=29999 " +
		"--poller-per-thread --num-threads=%d --interface=%v --listen-ng=%v"
	control := netip.AddrPortFrom(b.host(1), 2223)
	p, err := b.start(path, strings.Fields(fmt.Sprintf(usual, threads, control.Addr(), control))...)
	if err != nil {
		return talk.Result{}, err
	}
	r, err := talk.ThroughRTPEngine(b.ctx, control, p.cmd.Process.Pid, calls, b.talkTime())
	if err != nil {
		return r, p.blame(err)
	}
	return r, nil
}

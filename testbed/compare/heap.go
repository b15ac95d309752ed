//go:build linux

package main

import (
	"fmt"
	"io"
	"log/slog"
	"net/netip"
	"runtime"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/gateway"
	"github.com/tandem-gw/tandem/internal/logging"
)

// transactionLife is how long SIP remembers a transaction, with time to spare.
const transactionLife = 34 * time.Second

func heapPerCall(b *bench) (figures []figure, err error) {
	for _, calls := range []int{sized(b, 5000, 50), sized(b, 50_000, 100)} {
		octets, err := b.heapWith(calls)
		if b.clear(); err != nil {
			return nil, err
		}
		figures = append(figures, figure{measure: english.Sprintf("Heap for an answered call, at %d calls", calls), unit: "bytes", ours: octets})
	}
	return figures, nil
}

// heapWith has the gateway in this process and the load in another, since a relay without sockets
// is not to be had from the binary. All that the heap grows by is charged to the calls, so the trace
// ring, which would grow to its fixed size meanwhile, is a small one.
func (b *bench) heapWith(calls int) (float64, error) {
	const circuits, rate = 4000, 2000
	path, cfg, err := b.configure(layout{Trunks: calls/circuits + 1, Circuits: min(circuits, calls), More: "trace: {size: 1MiB}"})
	if err != nil {
		return 0, err
	}
	log, flush := logging.New(io.Discard, slog.LevelInfo, false)
	defer flush()
	g, err := gateway.Start(cfg, gateway.Options{Log: log, Store: true, Relay: &portless{}})
	if err != nil {
		return 0, err
	}
	defer g.Close()
	idle := liveHeap()
	caller, err := b.start(b.binary, "load", "-c", path, "--count", strconv.Itoa(calls), "--rate", strconv.Itoa(rate), "--hold", "1h")
	if err != nil {
		return 0, err
	}
	allUp := func() error {
		if c := g.Census(); c.Calls != calls || c.SIP.Sessions != calls || c.SIP.Waiting {
			return fmt.Errorf("%d calls are up, of %d", c.Calls, calls)
		}
		return nil
	}
	if b.await(time.Minute+time.Duration(calls/rate)*time.Second, allUp) == nil {
		_ = b.sleep(sized(b, transactionLife, 0)) // an interruption ends the load, and so the calls
	}
	if err := allUp(); err != nil {
		return 0, caller.blame(err)
	}
	return (liveHeap() - idle) / float64(calls), nil
}

// liveHeap collects twice, which empties the pools.
func liveHeap() float64 {
	runtime.GC()
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// portless is a relay with no sockets, of which 50,000 calls would need more than an address has.
type portless struct{ open atomic.Int64 }

func (r *portless) Open(local netip.AddrPort) (call.Voice, error) {
	r.open.Add(1)
	return &noVoice{relay: r, port: local.Port()}, nil
}

func (r *portless) Allocate() (call.Voice, error) {
	const discard = 9
	return r.Open(netip.AddrPortFrom(netip.Addr{}, discard))
}

func (r *portless) Ports() int { return int(r.open.Load()) }

type noVoice struct {
	relay *portless
	port  uint16
	codec atomic.Uint32
}

func (v *noVoice) Local() netip.AddrPort              { return netip.AddrPortFrom(netip.IPv4Unspecified(), v.port) }
func (v *noVoice) Codec() call.Codec                  { return call.Codec(v.codec.Load()) }
func (v *noVoice) SetStream(s call.Stream)            { v.codec.Store(uint32(s.Codec)) }
func (v *noVoice) Close()                             { v.relay.open.Add(-1) }
func (*noVoice) Quality() (none call.Quality)         { return none }
func (*noVoice) Silence() (none time.Duration)        { return none }
func (*noVoice) Announce(_ []call.Sound, done func()) { done() }
func (*noVoice) Press(byte, time.Duration)            {}
func (*noVoice) OnKey(func(byte))                     {}
func (*noVoice) CheckContinuity(func())               {}
func (*noVoice) Ring()                                {}
func (*noVoice) Hear(call.Voice)                      {}

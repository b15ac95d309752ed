package gateway

import (
	"context"
	"log/slog"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/tap"
)

// A protocol is one whose malformed messages are counted.
type protocol string

const (
	m3uaProtocol protocol = "m3ua"
	m2paProtocol protocol = "m2pa"
	isupProtocol protocol = "isup"
	sccpProtocol protocol = "sccp"
	tcapProtocol protocol = "tcap"
	inapProtocol protocol = "inap" // and CAP
	sipProtocol  protocol = "sip"
	mgcpProtocol protocol = "mgcp"
)

func newCounters() map[protocol]*atomic.Uint64 {
	return map[protocol]*atomic.Uint64{
		m3uaProtocol: {}, m2paProtocol: {},
		isupProtocol: {}, sccpProtocol: {}, tcapProtocol: {}, inapProtocol: {}, sipProtocol: {}, mgcpProtocol: {},
	}
}

// counter returns the function that counts and logs a protocol's malformed messages.
func (g *Gateway) counter(p protocol) func(error) {
	count, text := g.malformed[p], "bad "+string(p)+" message"
	return func(err error) { g.log.Warn(text, "error", err, "total", count.Add(1)) }
}

// record stores and logs a call that has ended.
func (g *Gateway) record(r call.Record) {
	g.traces.End(r)
	g.meter.End(&r)
	if g.records != nil && g.lease.Held() { // or else the call may be going on elsewhere
		g.records.Add(r)
	}
	if g.opts.OnEnd != nil {
		g.opts.OnEnd(r)
	}
	ctx := context.Background()
	if !g.log.Enabled(ctx, slog.LevelInfo) {
		return
	}
	var talked time.Duration
	if !r.Answered.IsZero() {
		talked = r.Ended.Sub(r.Answered)
	}
	outcome := slog.GroupAttrs("", slog.Int("cause", int(r.Cause.Value)), slog.String("released_by", r.ReleasedBy.String()))
	if r.HandedOver {
		outcome = slog.Bool("handed_over", true)
	}
	line := slog.NewRecord(time.Now(), slog.LevelInfo, "call ended", 0) // the logger's own would walk the stack
	line.AddAttrs(
		slog.String("caller", r.Caller.String()), slog.String("called", r.Called.String()),
		partyAttr("from", r.From), partyAttr("to", r.To), qualityAttr("from_voice", r.FromVoice), qualityAttr("to_voice", r.ToVoice),
		slog.Bool("answered", !r.Answered.IsZero()), slog.Float64("seconds", talked.Round(time.Millisecond).Seconds()),
		outcome)
	_ = g.log.Handler().Handle(ctx, line) // as the logger would
}

func partyAttr(key string, p call.Party) slog.Attr {
	name := slog.String("name", p.Name)
	switch {
	case p.CallID != "":
		return slog.GroupAttrs(key, name, slog.String("call_id", p.CallID))
	case p.Dialogue != "":
		return slog.GroupAttrs(key, name, slog.String("dialogue", p.Dialogue))
	case p.OnCircuit:
		return slog.GroupAttrs(key, name, slog.Int("circuit", int(p.Circuit)))
	default:
		return slog.GroupAttrs(key, name)
	}
}

// qualityAttr is left out of the line for a party that has sent no voice.
func qualityAttr(key string, q call.Quality) slog.Attr {
	if q.Packets == 0 {
		return slog.Attr{}
	}
	milliseconds := func(key string, d time.Duration) slog.Attr {
		return slog.Float64(key, float64(d.Microseconds())/1000)
	}
	attrs := []slog.Attr{slog.Uint64("packets", q.Packets), slog.Uint64("lost", q.Lost), milliseconds("jitter_ms", q.Jitter)}
	if q.RoundTrip > 0 {
		attrs = append(attrs, milliseconds("round_trip_ms", q.RoundTrip))
	}
	return slog.GroupAttrs(key, attrs...)
}

// trace is the one point that every signalling message passes.
func (g *Gateway) trace(p tap.Protocol, sent bool, local, remote netip.AddrPort, stream uint16, data []byte) {
	if g.opts.Tap == nil && !g.traces.On() {
		return
	}
	m := tap.Message{Time: time.Now(), Protocol: p, Sent: sent, Local: local, Remote: remote, Stream: stream, Data: data}
	if g.traces.Tap(m); g.opts.Tap != nil {
		g.opts.Tap(m)
	}
}

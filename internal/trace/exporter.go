package trace

import (
	"errors"
	"net"
	"slices"
	"time"

	"github.com/tandem-gw/tandem/internal/tap"
)

const (
	// holdBack lets a call's first message wait for the note that says whose it is.
	holdBack  = 200 * time.Millisecond
	warnEvery = time.Minute
	sendLimit = time.Second
)

var (
	errBehind  = errors.New("they came faster than they could be sent")
	errTooLong = errors.New("one is too long for a UDP datagram")
)

// An exporter sends the tracer's queue to Homer.
type exporter struct {
	tracer     *Tracer
	reader     *cursor
	correlator *correlator
	waiting    []waiting
	conn       *net.UDPConn
	packet     []byte

	lost   uint64 // since the last warning
	why    error
	warned time.Time
}

type waiting struct {
	at     place
	due    time.Time
	thread *thread // may be nil
}

func newExporter(t *Tracer) *exporter {
	return &exporter{tracer: t, reader: t.hep.from(0), correlator: newCorrelator(t.network.Load(), t.calls.knows)}
}

func (x *exporter) run() {
	ticker := time.NewTicker(pace)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			x.read()
			x.send(time.Now())
		case <-x.tracer.open.Done():
			x.read()
			if x.send(time.Now().Add(holdBack)); x.conn != nil {
				x.conn.Close()
			}
			return
		}
	}
}

func (x *exporter) read() {
	x.correlator.network = x.tracer.network.Load()
	due := time.Now().Add(holdBack)
	for e := range x.reader.entries() {
		if lost := x.reader.takeLost(); lost > 0 {
			x.lose(lost, errBehind)
			x.correlator.missed()
		}
		w := waiting{at: e.at, due: due}
		if threads := x.correlator.feed(e); len(threads) == 1 {
			w.thread = threads[0]
		}
		if !e.isNote {
			x.waiting = append(x.waiting, w)
		}
	}
}

// send sends what is due at a time.
func (x *exporter) send(now time.Time) {
	count, deadline := 0, time.Now().Add(sendLimit)
	for ; count < len(x.waiting) && !x.waiting[count].due.After(now); count++ {
		w := x.waiting[count]
		if m, kept := x.tracer.hep.message(w.at); !kept {
			x.lose(1, errBehind)
		} else if err := x.export(x.tracer.masked(m), w.thread, deadline); err != nil {
			x.lose(1, err)
		}
	}
	x.waiting = slices.Delete(x.waiting, 0, count)
	if x.lost > 0 && time.Since(x.warned) >= warnEvery {
		x.tracer.opts.Log.Warn("messages did not reach trace.hep.address", "messages", x.lost, "error", x.why)
		x.lost, x.warned = 0, time.Now()
	}
}

func (x *exporter) lose(count uint64, why error) { x.lost, x.why = x.lost+count, why }

func (x *exporter) export(m tap.Message, t *thread, deadline time.Time) error {
	hep := x.tracer.opts.HEP
	if x.conn == nil { // not at the start, when there may be no route yet
		conn, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(hep.Address))
		if err != nil {
			return err
		}
		x.conn = conn
	}
	if err := x.conn.SetWriteDeadline(deadline); err != nil {
		return err
	}
	for _, p := range x.correlator.network.payloads(m) {
		if x.packet = hep.append(x.packet[:0], m, p, t.callID()); len(x.packet) > maxHEP {
			return errTooLong
		}
		if _, err := x.conn.Write(x.packet); err != nil {
			return err
		}
	}
	return nil
}

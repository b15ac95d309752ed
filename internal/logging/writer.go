// Package logging keeps the log from harming calls: it never blocks them, and never floods.
package logging

import (
	"bytes"
	"io"
	"log/slog"
	"sync"
	"time"
)

const (
	// maxPending is how much may wait for a slow reader. Lines beyond it are dropped, and counted.
	maxPending = 8 << 20
	// gather is how long lines are collected for one write.
	gather = 100 * time.Millisecond
)

// A writer passes lines on from a goroutine of its own.
type writer struct {
	out  io.Writer
	wake chan struct{}
	done chan struct{}
	// closing cuts the gathering short, since a process may have little time for its last words.
	closing chan struct{}

	// These belong to run.
	refused int  // lines, since the last write that succeeded
	torn    bool // the output ends in part of a line

	mu      sync.Mutex
	pending []byte
	dropped int
	closed  bool
}

// New returns a logger that writes to out, and the function that flushes and ends it.
func New(out io.Writer, level slog.Leveler, json bool) (log *slog.Logger, flush func()) {
	w := &writer{out: out, wake: make(chan struct{}, 1), done: make(chan struct{}), closing: make(chan struct{})}
	options := &slog.HandlerOptions{Level: level}
	var handler slog.Handler = slog.NewTextHandler(w, options)
	if json {
		handler = slog.NewJSONHandler(w, options)
	}
	log = slog.New(&limiter{Handler: handler, budgets: &budgets{byText: map[string]*budget{}}})
	go w.run(slog.New(handler))
	return log, sync.OnceFunc(w.close)
}

func (w *writer) Write(line []byte) (int, error) {
	w.mu.Lock()
	if len(w.pending)+len(line) > maxPending {
		w.dropped++
	} else {
		w.pending = append(w.pending, line...)
	}
	w.mu.Unlock()
	w.signal()
	return len(line), nil
}

func (w *writer) signal() {
	select {
	case w.wake <- struct{}{}:
	default:
	}
}

func (w *writer) run(log *slog.Logger) {
	defer close(w.done)
	var batch []byte
	for range w.wake {
		select {
		case <-time.After(gather):
		case <-w.closing:
		}
		w.mu.Lock()
		dropped, closed := w.dropped, w.closed
		batch, w.pending, w.dropped = w.pending, batch[:0], 0
		w.mu.Unlock()
		if dropped > 0 {
			// Now there is room for this line; after a slow write there may be none.
			log.Warn("the log's reader is too slow", "lines_dropped", dropped)
			w.signal()
		}
		if len(batch) > 0 {
			w.put(batch, log)
		}
		if closed && dropped == 0 {
			return
		}
	}
}

// put writes a batch. What the output refuses, as a full disk does, is owned up to once it takes more.
func (w *writer) put(batch []byte, log *slog.Logger) {
	lineEnd := []byte("\n")
	if w.torn {
		n, _ := w.out.Write(lineEnd) // the batch will fail likewise
		w.torn = n == 0
	}
	if n, err := w.out.Write(batch); err != nil {
		w.refused += bytes.Count(batch[n:], lineEnd)
		w.torn = w.torn || n > 0 && !bytes.HasSuffix(batch[:n], lineEnd)
	} else if w.refused > 0 {
		log.Warn("the log could not be written", "lines_dropped", w.refused)
		w.refused = 0
	}
}

// close does not wait long for a reader that has stopped.
func (w *writer) close() {
	w.mu.Lock()
	w.closed = true
	w.mu.Unlock()
	close(w.closing)
	w.signal()
	select {
	case <-w.done:
	case <-time.After(2 * time.Second):
	}
}

package logging_test

import (
	"bytes"
	"encoding/json"
	"log/slog"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/tandem-gw/tandem/internal/logging"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestRepeatedWarningsAreLimited(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		log, flush := logging.New(&out, slog.LevelInfo, false)
		for i := range 25 {
			log.With("n", i).WithGroup("g").Warn("flood")
			log.Info("call")
			log.Debug("detail")
		}
		log.Error("other")
		time.Sleep(10*time.Second - time.Nanosecond)
		log.Warn("flood")
		time.Sleep(time.Nanosecond)
		log.Warn("flood")
		log.Warn("flood")
		flush()
		for text, want := range map[string]int{
			"msg=flood": 12, "msg=flood suppressed=16\n": 1, "suppressed": 1, "msg=call": 25, "msg=other": 1, "detail": 0,
		} {
			if got := strings.Count(out.String(), text); got != want {
				t.Errorf("%q is there %d times; want %d", text, got, want)
			}
		}
	})
}

func TestLinesArriveWithoutAFlushAndCannotBeForged(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		log, flush := logging.New(&out, slog.LevelInfo, false)
		defer flush()
		log.Info("call", "call_id", "a\nlevel=ERROR")
		time.Sleep(time.Second)
		synctest.Wait()
		if !strings.HasSuffix(out.String(), `msg=call call_id="a\nlevel=ERROR"`+"\n") {
			t.Errorf("got %q", out.String())
		}
	})
}

// A slowReader takes nothing until its channel is closed.
type slowReader struct {
	bytes.Buffer
	resume chan struct{}
}

func (r *slowReader) Write(p []byte) (int, error) {
	<-r.resume
	return r.Buffer.Write(p)
}

func TestEveryLineIsWrittenOrCounted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		out := &slowReader{resume: make(chan struct{})}
		log, flush := logging.New(out, slog.LevelInfo, true)
		const rounds, lines = 3, 10
		filler := strings.Repeat("a", 1<<20)
		for range rounds {
			start := time.Now()
			for range lines {
				log.Info("call", "filler", filler)
			}
			if time.Since(start) != 0 {
				t.Error("logging waited")
			}
			time.Sleep(time.Second)
		}
		close(out.resume)
		flush()

		written, dropped := 0, 0
		for line := range bytes.Lines(out.Bytes()) {
			var record struct {
				Dropped int `json:"lines_dropped"`
			}
			if len(line) > len(filler) {
				written++
			} else if err := json.Unmarshal(line, &record); err != nil {
				t.Fatal(err)
			}
			dropped += record.Dropped
		}
		if dropped == 0 || written+dropped != rounds*lines {
			t.Errorf("%d written and %d dropped, of %d", written, dropped, rounds*lines)
		}
	})
}

func TestFlushGivesUpOnAStoppedReader(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		out := &slowReader{resume: make(chan struct{})}
		defer close(out.resume)
		log, flush := logging.New(out, slog.LevelInfo, false)
		log.Info("call")
		start := time.Now()
		flush()
		if waited := time.Since(start); waited != 2*time.Second {
			t.Errorf("waited %v", waited)
		}
	})
}

// A smallDisk takes what it has room for.
type smallDisk struct {
	text strings.Builder
	room atomic.Int64
}

func (d *smallDisk) Write(data []byte) (int, error) {
	n, _ := d.text.Write(data[:min(int64(len(data)), d.room.Load())])
	if d.room.Add(-int64(n)); n < len(data) {
		return n, syscall.ENOSPC
	}
	return n, nil
}

func TestWhatAFullDiskRefusedIsCounted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var disk smallDisk
		log, flush := logging.New(&disk, slog.LevelInfo, false)
		for _, room := range []int64{4, 0, 0, 1000} {
			disk.room.Store(room)
			log.Info("call")
			time.Sleep(time.Second)
		}
		flush()
		lines := strings.Split(disk.text.String(), "\n")
		if len(lines) != 4 || lines[0] != "time" || !strings.HasSuffix(lines[1], "msg=call") || !strings.HasSuffix(lines[2], "lines_dropped=3") {
			t.Errorf("the log is %q", lines)
		}
	})
}

// Package journal keeps plain data for the next process: an append-only file of the latest values under
// some keys. Writers never wait for the disk.
package journal

import (
	"bytes"
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"sync"
	"time"

	"github.com/tandem-gw/tandem/internal/alarm"
)

const (
	// gatherFor is how long a value waits in memory for others. SIGKILL loses what is there.
	gatherFor = 20 * time.Millisecond
	// tidyEvery is the least time that a key outlasts its End, and the wait after a failure of the disk.
	tidyEvery = time.Second
	// maxWaiting bounds what the disk has not taken. Beyond it the journal starts afresh, empty.
	maxWaiting = 32 << 20
)

// AlarmDisk stands while the journal cannot be written.
const AlarmDisk alarm.Kind = "journal-disk"

// A Journal may be used by any goroutine.
type Journal struct {
	log           *slog.Logger
	disk          *alarm.Watch
	filled        chan struct{}
	stop, stopped chan struct{}
	scratch       sync.Pool
	copy          func(key uint64, part Part, data []byte) // may be nil

	mu      sync.Mutex
	waiting []byte
	ending  []uint64
	overrun bool

	// These belong to the writer.
	file    file
	batch   []byte
	ended   []uint64
	failing bool
}

// Open returns a journal, and what an earlier process left in it. One that cannot be read or written
// is no reason to carry no calls: it starts empty, or with an alarm.
func Open(path string, log *slog.Logger, alarms *alarm.Board) (*Journal, map[uint64]*Entry) {
	j := &Journal{
		log: log, file: file{path: path, compacted: make(chan compaction, 1)},
		filled: make(chan struct{}, 1), stop: make(chan struct{}), stopped: make(chan struct{}),
	}
	j.disk = alarms.Watch(AlarmDisk, "call journal", "calls go on, but may not outlast a restart")
	j.scratch.New = func() any { return new(Fields) }
	data, err := os.ReadFile(path)
	frames, known := bytes.CutPrefix(data, []byte(header))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		log.Error("the journal cannot be read, so no call is restored", "error", err)
	} else if !known && len(data) > 0 {
		log.Error("the journal is damaged or of a later release, so no call is restored", "file", path)
		frames = nil
	}
	entries, torn := replay(frames)
	if torn > 0 {
		log.Warn("the end of the journal is torn, and is left out", "bytes", torn)
	}
	if known {
		j.file.size = int64(len(data) - torn)
	}
	go j.run()
	return j, entries
}

// Put replaces one part of a key with the values that a layout names.
func (j *Journal) Put(key uint64, part Part, layout func(*Fields)) {
	f := j.scratch.Get().(*Fields)
	defer j.scratch.Put(f)
	f.data = f.data[:0]
	if layout(f); j.copy != nil {
		j.copy(key, part, f.data)
	}

	j.mu.Lock()
	defer j.mu.Unlock()
	if len(j.waiting) > maxWaiting {
		j.waiting, j.overrun = nil, true
	}
	if len(j.waiting) == 0 {
		select {
		case j.filled <- struct{}{}:
		default:
		}
	}
	if j.waiting = appendFrame(j.waiting, key, part, f.data); part == Last {
		j.ending = append(j.ending, key)
	}
}

// End puts a key's Last part. The key is forgotten a second or two later, or at Close, by when
// whatever that part says must be safe elsewhere.
func (j *Journal) End(key uint64, layout func(*Fields)) { j.Put(key, Last, layout) }

// Close writes what waits.
func (j *Journal) Close() {
	close(j.stop)
	<-j.stopped
}

func (j *Journal) run() {
	defer close(j.stopped)
	tidy := time.NewTicker(tidyEvery)
	defer tidy.Stop()
	var gathered <-chan time.Time
	for j.write(); ; {
		filled := j.filled
		if gathered != nil {
			filled = nil // a wake-up for nothing
		}
		select {
		case <-filled:
			if !j.failing {
				gathered = time.After(gatherFor)
			}
		case <-gathered:
			size := j.file.size
			gathered = nil
			if j.write(); j.file.size > size { // more is likely to follow
				gathered = time.After(gatherFor)
			}
		case <-tidy.C:
			j.forgetEnded()
			j.write()
			j.file.compactIfDue()
		case c := <-j.file.compacted:
			if err := j.file.adopt(c); err != nil {
				j.log.Warn("the journal could not be compacted", "error", err)
			}
		case <-j.stop:
			j.forgetEnded()
			j.forgetEnded()
			j.write()
			j.file.close()
			return
		}
	}
}

// forgetEnded forgets the keys that had ended when it was last called.
func (j *Journal) forgetEnded() {
	j.mu.Lock()
	defer j.mu.Unlock()
	for _, key := range j.ended {
		j.waiting = appendFrame(j.waiting, key, forget, nil)
	}
	j.ended, j.ending = j.ending, j.ended[:0]
}

// write leaves a batch that the disk refuses for the next time, ahead of what has come since.
func (j *Journal) write() {
	j.mu.Lock()
	overrun := j.overrun
	if j.overrun = false; overrun || len(j.batch) == 0 {
		j.batch, j.waiting = j.waiting, j.batch[:0]
	}
	j.mu.Unlock()
	if overrun {
		j.log.Error("the journal has fallen too far behind: the calls that are up now will not outlast a restart")
		j.file.empty()
	}
	retried := j.failing
	err := j.file.append(j.batch)
	if j.failing = err != nil; j.failing {
		j.disk.Fail(err, nil)
		return
	}
	if j.batch = j.batch[:0]; retried {
		j.disk.Pass()
		j.write()
	}
}

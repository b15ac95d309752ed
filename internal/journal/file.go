package journal

import (
	"errors"
	"io"
	"os"
)

const (
	// slack is how far the file may grow beyond twice its compacted size.
	slack = 1 << 20
	// reviewEvery is how many tidyings pass before a file is compacted however little it has grown,
	// since it takes few octets to forget many keys.
	reviewEvery = 60
	private     = 0o600 // it holds SRTP keys
)

// A file is the journal on disk.
type file struct {
	path string
	open *os.File // nil until it could be opened
	size int64    // up to the end of the last whole frame
	base int64    // the size after the last compaction
	age  int      // tidyings since then

	compacting bool
	compacted  chan compaction
}

// A compaction is a new file that stands for the old one's first octets.
type compaction struct {
	upTo int64
	err  error
}

func (f *file) draft() string { return f.path + ".new" }

// append writes where the last whole frame ends, and so over whatever a failure has left.
func (f *file) append(frames []byte) error {
	if f.open == nil {
		open, err := os.OpenFile(f.path, os.O_RDWR|os.O_CREATE, private)
		if err != nil {
			return err
		}
		if err := open.Truncate(f.size); err != nil {
			return errors.Join(err, open.Close())
		}
		f.open = open
	}
	if f.size == 0 {
		frames = append([]byte(header), frames...)
	}
	_, err := f.open.WriteAt(frames, f.size)
	if err == nil {
		f.size += int64(len(frames))
	}
	return err
}

// empty has the next append start the file afresh.
func (f *file) empty() {
	f.close()
	f.size, f.base = 0, 0
}

// compactIfDue works beside the writer, which a large file would otherwise hold up.
func (f *file) compactIfDue() {
	f.age++
	grown := f.size > 2*f.base+slack || f.age >= reviewEvery && f.size > max(f.base, int64(len(header)))
	if f.compacting || f.open == nil || !grown {
		return
	}
	f.compacting, f.age = true, 0
	go func(old *os.File, size int64) { f.compacted <- compaction{size, compact(old, size, f.draft())} }(f.open, f.size)
}

func compact(old *os.File, size int64, draft string) error {
	data := make([]byte, size)
	if _, err := old.ReadAt(data, 0); err != nil {
		return err
	}
	entries, _ := replay(data[len(header):])
	return os.WriteFile(draft, image(entries), private)
}

// adopt adds what has been written meanwhile to the new file, and puts that in the old one's place.
func (f *file) adopt(c compaction) error {
	f.compacting, f.base = false, f.size // a failure is not tried again at once
	defer os.Remove(f.draft())
	if c.err != nil {
		return c.err
	}
	draft, err := os.OpenFile(f.draft(), os.O_WRONLY|os.O_APPEND, private)
	if err != nil {
		return err
	}
	_, copying := io.Copy(draft, io.NewSectionReader(f.open, c.upTo, f.size-c.upTo))
	size, seeking := draft.Seek(0, io.SeekEnd)
	if err := errors.Join(copying, seeking, draft.Close()); err != nil {
		return err
	}
	f.close() // Windows replaces no file that is open
	if err := os.Rename(f.draft(), f.path); err != nil {
		return err
	}
	f.size, f.base = size, size
	return nil
}

func (f *file) close() {
	if f.compacting {
		<-f.compacted
		f.compacting = false
		_ = os.Remove(f.draft()) // the next compaction would replace it
	}
	if f.open != nil {
		_ = f.open.Close() // each write has had its own check
		f.open = nil
	}
}

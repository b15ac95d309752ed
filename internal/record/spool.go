package record

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
)

const (
	segmentSuffix = ".records"
	// maxSegment bounds what is read into memory at once, give or take one batch.
	maxSegment = 4 << 20
)

// A spool is a folder of numbered files, its segments. Frames are appended to the newest. A segment is
// removed once all of it is in the database, so nothing else has to remember how far that has got.
type spool struct {
	dir   string
	limit int64

	mu      sync.Mutex
	sealed  []segment // the oldest first
	current segment
	file    *os.File // of current; nil until there is something to write
	dirty   bool     // file has changed since it was synced
	listed  bool     // the folder has been synced since file was made
	spared  bool     // by sync
	size    int64    // of all segments
	closed  bool
}

type segment struct {
	number uint64
	size   int64
}

// openSpool takes over what an earlier process left. It appends to none of that, which may be torn.
func openSpool(dir string, limit int64) (*spool, error) {
	s := &spool{dir: dir, limit: limit}
	entries, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	for _, entry := range entries {
		number, err := strconv.ParseUint(strings.TrimSuffix(entry.Name(), segmentSuffix), 10, 63)
		if err != nil || entry.Name() != segmentName(number) {
			continue
		}
		info, err := entry.Info()
		if err != nil {
			return nil, err
		}
		s.sealed = append(s.sealed, segment{number, info.Size()})
		s.current.number, s.size = number+1, s.size+info.Size()
	}
	return s, nil
}

func segmentName(number uint64) string { return fmt.Sprintf("%019d%s", number, segmentSuffix) }

func (s *spool) path(g segment) string { return filepath.Join(s.dir, segmentName(g.number)) }

// append leaves the spool as it was if it fails.
func (s *spool) append(frames []byte) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.admits(len(frames)); err != nil {
		return err
	}
	if err := s.create(); err != nil {
		return err
	}
	if _, err := s.file.WriteAt(frames, s.current.size); err != nil {
		_ = s.file.Truncate(s.current.size) // else the next write covers it, or it is inserted twice to no effect
		return err
	}
	s.current.size += int64(len(frames))
	s.size += int64(len(frames))
	if s.dirty = true; s.current.size < maxSegment {
		return nil
	}
	defer s.seal()
	return s.syncLocked()
}

func (s *spool) admits(octets int) error {
	if s.size+int64(octets) > s.limit {
		return fmt.Errorf("%s has reached its limit of %d MiB", s.dir, s.limit>>20)
	}
	return nil
}

// try finds out whether a batch could be appended.
func (s *spool) try() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return nil
	}
	trial := filepath.Join(s.dir, "trial")
	defer os.Remove(trial)
	return cmp.Or(s.admits(firstBuffer), os.MkdirAll(s.dir, 0o700), os.WriteFile(trial, make([]byte, firstBuffer), 0o600))
}

func (s *spool) create() (err error) {
	if s.file != nil {
		return nil
	}
	if err := os.MkdirAll(s.dir, 0o700); err != nil {
		return err
	}
	s.file, err = os.OpenFile(s.path(s.current), os.O_WRONLY|os.O_CREATE, 0o600)
	s.listed, s.spared = false, false
	return err
}

// sync makes what has been appended outlast a loss of power. It spares a segment the first time, since
// most are in the database before the second.
func (s *spool) sync() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.spared {
		s.spared = true
		return nil
	}
	return s.syncLocked()
}

func (s *spool) syncLocked() error {
	if !s.dirty {
		return nil
	}
	if !s.listed {
		syncFolder(s.dir)
	}
	s.dirty, s.listed = false, true
	return s.file.Sync()
}

// syncFolder does its best: some systems cannot.
func syncFolder(dir string) {
	if folder, err := os.Open(dir); err == nil {
		_ = folder.Sync()
		folder.Close()
	}
}

func (s *spool) seal() {
	s.file.Close()
	s.sealed = append(s.sealed, s.current)
	s.file, s.dirty, s.current = nil, false, segment{number: s.current.number + 1}
}

// oldest returns the segment that is next for the database. If that is the current one it is sealed, but
// not synced: it will usually be gone in a moment.
func (s *spool) oldest() (g segment, last, ok bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if last = len(s.sealed) == 0; last && s.current.size > 0 {
		s.seal()
	}
	if len(s.sealed) == 0 {
		return segment{}, true, false
	}
	return s.sealed[0], last, true
}

// keep syncs a sealed segment that has to wait after all.
func (s *spool) keep(g segment) {
	if file, err := os.OpenFile(s.path(g), os.O_WRONLY, 0); err == nil {
		_ = file.Sync() // there is nowhere better for it
		file.Close()
		syncFolder(s.dir)
	}
}

// forget drops the oldest segment from the list, and leaves its file alone.
func (s *spool) forget() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.size -= s.sealed[0].size
	s.sealed = s.sealed[1:]
}

func (s *spool) octets() int64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.size
}

func (s *spool) close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed = true; s.file == nil {
		return nil
	}
	defer s.seal()
	return s.syncLocked()
}

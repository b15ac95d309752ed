package call

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"time"
)

// An ID tells a call from every other, across restarts and nodes, and sorts calls by their start. It
// is the Unix time in microseconds, above eleven bits that each process draws for itself. That fits a
// signed 64-bit integer until 2112. Zero is no call.
type ID uint64

const processBits = 11

// FirstID returns the lowest ID of a call that starts at a time.
func FirstID(t time.Time) ID {
	const earliest, latest = 0, 1<<(63-processBits) - 1
	seconds := min(max(t.Unix(), earliest), latest/1_000_000-1)
	return ID(seconds*1e6+int64(t.Nanosecond()/1e3)) << processBits
}

// Time is when the call started.
func (id ID) Time() time.Time { return time.UnixMicro(int64(id >> processBits)) }

// Next is the ID that the same process could give a microsecond later.
func (id ID) Next() ID { return id + 1<<processBits }

// String has a letter ahead of the hexadecimal digits, so that nothing takes it for a number and
// rounds it.
func (id ID) String() string { return fmt.Sprintf("c%016x", uint64(id)) }

// ParseID is the reverse of String.
func ParseID(text string) (ID, error) {
	digits, marked := strings.CutPrefix(text, "c")
	n, err := strconv.ParseUint(digits, 16, 63)
	if !marked || len(digits) != 16 || err != nil {
		return 0, fmt.Errorf("%.40q is not a call's ID, which is c and 16 hexadecimal digits", text)
	}
	return ID(n), nil
}

// MarshalText implements encoding.TextMarshaler.
func (id ID) MarshalText() ([]byte, error) { return []byte(id.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (id *ID) UnmarshalText(text []byte) (err error) {
	*id, err = ParseID(string(text))
	return err
}

// An idSource gives IDs that differ whatever the clock does, and keep within a second of it.
type idSource struct{ last ID }

func newIDSource() idSource { return idSource{rand.N[ID](1 << processBits)} }

func (s *idSource) next(now time.Time) ID {
	if s.last.Time().Sub(now) > time.Second {
		s.last = (s.last + 1) % (1 << processBits) // the clock was set back: go over that time with other bits
	}
	s.last = max(s.last.Next(), FirstID(now)|s.last%(1<<processBits))
	return s.last
}

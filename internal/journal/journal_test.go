package journal

import (
	"bytes"
	"log/slog"
	"net/netip"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tandem-gw/tandem/internal/alarm"
)

var quiet = slog.New(slog.DiscardHandler)

func text(s string) func(*Fields) { return func(f *Fields) { f.Texts(&s) } }

func pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

// onDisk returns what a process would find if this one were killed now.
func onDisk(t *testing.T, path string) (map[uint64]*Entry, int) {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	entries, _ := replay(data[len(header):])
	return entries, len(data)
}

func TestATornJournalLosesOnlyItsTail(t *testing.T) {
	whole, path := []byte(header), filepath.Join(t.TempDir(), "journal")
	for key := range uint64(3) {
		whole = appendFrame(whole, key, 0, []byte("abc"))
	}
	for size := range len(whole) + 1 {
		if err := os.WriteFile(path, whole[:size], private); err != nil {
			t.Fatal(err)
		}
		j, entries := Open(path, quiet, alarm.NewBoard(quiet))
		j.Put(9, 1, text("later"))
		j.Close()
		after, _ := onDisk(t, path)
		if want := max(0, size-len(header)) / (prefixSize + labelSize + 3); len(entries) != want || len(after) != want+1 {
			t.Fatalf("cut at %d: %d keys and then %d, want %d and one more", size, len(entries), len(after), want)
		}
	}
}

func TestTheFileFollowsTheLiveKeys(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path := filepath.Join(t.TempDir(), "journal")
		j, _ := Open(path, quiet, alarm.NewBoard(quiet))
		defer j.Close()
		j.Put(0, 1, text("stays"))
		for key := uint64(1); key <= 10000; key++ {
			j.Put(key, 0, text(strings.Repeat("x", 1000)))
			if j.End(key, text("over")); key%50 != 0 {
				continue
			}
			pass(100 * time.Millisecond)
			if key%1000 == 0 {
				if entries, size := onDisk(t, path); entries[key] == nil || size > 4<<20 {
					t.Fatalf("after key %d: %d octets, and it is there: %t", key, size, entries[key] != nil)
				}
			}
		}
		pass(2 * time.Minute)
		if entries, size := onDisk(t, path); len(entries) != 1 || !bytes.Equal(entries[0][1], Write(text("stays"))) || size > 100 {
			t.Errorf("%d keys in %d octets are left", len(entries), size)
		}
		if info, _ := os.Stat(path); info.Mode().Perm() != private && runtime.GOOS != "windows" {
			t.Errorf("the mode is %v", info.Mode())
		}
	})
}

func TestAFailingDiskRaisesAnAlarmAndLosesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir, alarms := filepath.Join(t.TempDir(), "absent"), alarm.NewBoard(quiet)
		path := filepath.Join(dir, "journal")
		j, _ := Open(path, quiet, alarms)
		defer j.Close()
		for key := range uint64(3) {
			j.Put(key, 0, text("abc"))
			pass(time.Second)
		}
		if standing := alarms.Standing(); len(standing) != 1 || standing[0].Kind != AlarmDisk {
			t.Errorf("the alarms are %v", standing)
		}
		if err := os.Mkdir(dir, 0o700); err != nil {
			t.Fatal(err)
		}
		pass(time.Second)
		entries, _ := onDisk(t, path)
		if pass(5 * time.Second); len(entries) != 3 || len(alarms.Standing()) > 0 {
			t.Errorf("%d keys, and the alarms %v", len(entries), alarms.Standing())
		}
	})
}

func FuzzReplay(f *testing.F) {
	f.Add(appendFrame(appendFrame(nil, 1, 2, []byte("\x02\x01a\x01b\x04\x7f\x00\x00\x01\x05")), 3, forget, nil))
	f.Fuzz(func(t *testing.T, data []byte) {
		entries, _ := replay(data)
		if _, torn := replay(image(entries)[len(header):]); torn > 0 {
			t.Errorf("%d octets of its image are torn", torn)
		}
		fields := Read(data)
		fields.List(new([]string))
		fields.Socket(new(netip.AddrPort))
		fields.Array(make([]byte, 30))
		fields.Time(new(time.Time))
	})
}

// BenchmarkCall has a usual call's frames, with their writing and compaction.
func BenchmarkCall(b *testing.B) {
	j, _ := Open(filepath.Join(b.TempDir(), "journal"), quiet, alarm.NewBoard(quiet))
	defer j.Close()
	call, circuit, dialog := text(strings.Repeat("x", 150)), text(strings.Repeat("x", 20)), text(strings.Repeat("x", 550))
	for key := uint64(0); b.Loop(); key++ {
		j.Put(key, 0, call)
		j.Put(key, 1, circuit)
		j.Put(key, 2, dialog)
		j.End(key, call)
	}
}

package record

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tandem-gw/tandem/internal/alarm"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/store"
	"github.com/tandem-gw/tandem/internal/testenv"
)

// full has every field, and fullRecord is what it becomes.
var (
	full = call.Record{
		ID: 0x323d0e7c06800005, PartOf: 0x323d0e7c06000005,
		Started: noon, Ringing: noon.Add(time.Second), Answered: noon.Add(5 * time.Second), Ended: noon.Add(65500001 * time.Microsecond),
		Caller: call.Caller{Number: call.Number{Digits: "441632960001", Nature: call.International}, Withheld: true},
		Called: call.Number{Digits: "0800123"}, Final: call.Number{Digits: "442079460000", Nature: call.International},
		Cause: call.Cause{Value: 16, Location: 2}, ReleasedBy: call.Called, Services: "prepaid,freephone", ServiceDialogue: "000012e4",
		From: call.Party{Name: "exchange", OnCircuit: true}, FromVoice: call.Quality{Packets: 1, Lost: 2, Jitter: 3000, RoundTrip: 4000},
		To: call.Party{Name: "voip", CallID: "é@host", Dialogue: "0a"}, ToVoice: call.Quality{Packets: 1 << 40, Lost: 6, Jitter: 7000, RoundTrip: 8000},
	}
	fullRecord = Record{
		ID: full.ID, PartOf: full.PartOf, Node: "london", Started: noon, Ringing: full.Ringing, Answered: full.Answered, Ended: full.Ended,
		Caller: "+441632960001", Withheld: true, Dialled: "0800123", Called: "+442079460000",
		Cause: 16, Location: 2, ReleasedBy: "callee", Service: "prepaid,freephone", ServiceDialogue: "000012e4",
		From: Party{"trunk", "exchange", new(uint16(0)), "", "", 1, 2, 3, 4}, To: Party{"sip", "voip", nil, "é@host", "0a", 1 << 40, 6, 7, 8},
	}
)

func (s *site) get(id call.ID) Record {
	s.Helper()
	r, err := s.Get(s.Context(), id)
	s.Must(err)
	return r
}

func TestARecordComesBackAsItWent(t *testing.T) {
	onBoth(t, func(s *site) {
		bare := call.Record{ID: 1, Started: noon, Ended: noon, HandedOver: true}
		odd := sample(1)
		odd.To.CallID = "a\x00b\xff\xfe" + strings.Repeat("é", 40000)
		s.put(full, bare, odd)
		s.Equal("every field", s.get(full.ID), fullRecord)
		s.Equal("no field", s.get(1), Record{ID: 1, Node: "london", Started: noon, Ended: noon})
		s.Equal("odd text", s.get(odd.ID).To.CallID, "a\ufffdb\ufffd"+strings.Repeat("é", 124))
		if _, err := s.Get(s.Context(), 2); !errors.Is(err, store.ErrNotFound) {
			s.Errorf("an absent record: %v", err)
		}
	})
}

func TestRecordsAreWrittenUnaskedAndAtShutdown(t *testing.T) {
	onBoth(t, func(s *site) {
		s.addSamples(0, 10)
		s.holdsSamples(10)
		s.addSamples(10, 20)
		book := s.Book
		s.shutDown()
		s.Equal("the figures", book.Stats(), Stats{Stored: 20})
		left, _ := filepath.Glob(filepath.Join(s.dir, "spool", "*"))
		s.Equal("files left", len(left), 0)
	})
}

func TestCallsWithOneIDAreAllKeptOnce(t *testing.T) {
	onBoth(t, func(s *site) {
		twins := []call.Record{sample(0), sample(1), sample(2)}
		twins[1].ID, twins[2].ID = twins[0].ID, twins[0].ID
		s.put(twins...)
		slices.Reverse(twins)
		s.put(append(twins, sample(3))...)
		s.holdsSamples(4)
	})
}

func framesOf(from, until int) (frames []byte) {
	for n := from; n < until; n++ {
		c := sample(n)
		r := Of(&c, "london")
		frames = appendRecord(frames, &r)
	}
	return frames
}

func TestDamageInTheSpoolLosesOnlyItself(t *testing.T) {
	t.Parallel()
	s := newSite(t, "")
	torn, flipped := framesOf(0, 10), framesOf(10, 20)
	flipped[len(flipped)/2+40] ^= 1
	spool := filepath.Join(s.dir, "spool")
	s.Must(os.Mkdir(spool, 0o700))
	for i, content := range [][]byte{torn[:len(torn)-1], nil, flipped, append(framesOf(20, 30), make([]byte, 4096)...), framesOf(25, 40)} {
		s.Must(os.WriteFile(filepath.Join(spool, segmentName(uint64(i+8))), content, 0o600))
	}
	s.Must(os.WriteFile(filepath.Join(spool, "notes.txt"), nil, 0o600))
	s.open().addSamples(40, 50)
	s.holdsSamples(48)
	s.Equal("warnings", strings.Count(s.log(), "torn or damaged"), 3)
	left, _ := filepath.Glob(filepath.Join(spool, "*"))
	s.Equal("files left", left, []string{filepath.Join(spool, "notes.txt")})
}

func FuzzFrames(f *testing.F) {
	f.Add(framesOf(0, 2))
	f.Add([]byte(marker + marker))
	f.Add([]byte{textTag, 0x7f, numberTag, 0xff})
	f.Fuzz(func(t *testing.T, damage []byte) {
		damage = damage[:min(len(damage), 60000)]
		checksummed := append(openFrame(nil), damage...).closeFrame(0)
		reader := frameReader{rest: slices.Concat(damage, checksummed, framesOf(7, 8))}
		var values []any
		for more := true; more; {
			values, more = reader.next(values)
		}
		if width := len(table.Columns); len(values) == 0 || len(values)%width != 0 || values[len(values)-width] != int64(sample(7).ID) {
			t.Errorf("the record after the damage is lost: %v", values)
		}
	})
}

func TestPostgreSQLStopsAndReturnsUnderLoad(t *testing.T) {
	t.Parallel()
	server := testenv.NewPostgres(t)
	s := newSite(t, server.Database(t)).open()
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	added := make(chan int, 1)
	go func(book *Book) {
		n := 0
		for ; pause(ctx, time.Millisecond); n++ {
			book.Add(sample(n))
		}
		added <- n
	}(s.Book)

	s.Await("some records", func() bool { return s.Stats().Stored > 100 })
	server.Stop()
	s.Await("the alarm", s.alarmed(store.AlarmAway))
	s.Await("a backlog", func() bool { return s.spool.octets() > 50_000 })
	server.Start(t)
	stored := s.Stats().Stored
	s.Await("more records", func() bool { return s.Stats().Stored > stored })

	// It goes again, and this time the gateway restarts without it.
	server.Stop()
	stop()
	n := <-added
	s.addSamples(n, n+10)
	s.shutDown()
	s.Await("a word about it", s.hasLogged("left on disk for the next start"))
	s.start()
	s.addSamples(n+10, n+20)
	server.Start(t)
	s.holdsSamples(n + 20)
	s.Await("the alarms to clear", s.calm)
}

func TestADatabaseThatIsBusyHoldsUpNothing(t *testing.T) {
	onBoth(t, func(s *site) {
		s.Must(s.db.Transact(s.Context(), func(ctx context.Context, tx store.Queries) error {
			if s.url != "" { // on SQLite, the transaction is enough
				_, err := tx.Exec(ctx, "LOCK TABLE calls")
				s.Must(err)
			}
			for n := 0; n < 300; n += 100 {
				s.addSamples(n, n+100)
				s.Await("the spool", func() bool { return s.spool.octets() == int64(len(framesOf(0, n+100))) })
			}
			return nil
		}))
		s.holdsSamples(300)
	})
}

func TestAFullDisk(t *testing.T) {
	testenv.OnEachDatabase(t, func(t *testing.T, url string) {
		s := newSite(t, url)
		s.options.maxSpool, s.options.maxMemory = 1, 20_000
		s.open().addSamples(0, 10)
		s.holdsSamples(10) // the database is enough
		s.Await("the disk's alarm", s.alarmed(AlarmDisk))

		s.exec("ALTER TABLE calls RENAME TO aside")
		s.addSamples(10, 1000)
		s.Await("the database's alarm", s.alarmed(AlarmWaiting))
		s.Await("the alarm of loss", s.alarmed(AlarmDropped))
		stats := s.Stats()
		if stats.WaitingBytes > 21_000 || stats.Dropped == 0 {
			t.Errorf("memory is not bounded: %+v", stats)
		}

		s.exec("ALTER TABLE aside RENAME TO calls")
		kept := 1000 - int(stats.Dropped)
		s.holdsSamples(kept)
		const stamp = "2006-01-02T15:04:05.000Z"
		s.Await("the account", s.hasLogged(fmt.Sprintf("records=%d first_ended=%s last_ended=%s",
			stats.Dropped, sample(kept).Ended.Format(stamp), sample(999).Ended.Format(stamp))))

		s.spool.mu.Lock()
		s.spool.limit = maxSpool
		s.spool.mu.Unlock()
		s.Await("the alarms to clear, with no further record", s.calm)
	})
}

const victimVariable = "TANDEM_RECORD_VICTIM"

// beVictim adds records until it is killed, and prints how many have left its memory.
func beVictim(dir string) {
	log := slog.New(slog.DiscardHandler)
	alarms := alarm.NewBoard(log)
	db, err := store.Open(store.Options{Dir: dir, Schemas: []store.Schema{Schema}, Log: log, Alarms: alarms})
	if err != nil {
		panic(err)
	}
	book, err := Open(Options{DB: db, Log: log, Alarms: alarms})
	if err != nil {
		panic(err)
	}
	for n := 0; ; {
		for range 20 {
			book.Add(sample(n))
			n++
		}
		for held := 1; held > 0; _, held, _ = book.queue.state() {
			time.Sleep(time.Millisecond)
		}
		fmt.Println(n)
	}
}

func TestSIGKILLLosesNothingThatHadLeftMemory(t *testing.T) {
	t.Parallel()
	s := newSite(t, "")
	victim := exec.Command(os.Args[0])
	victim.Env, victim.Stderr = append(os.Environ(), victimVariable+"="+s.dir), os.Stderr
	output, err := victim.StdoutPipe()
	s.Must(err)
	s.Must(victim.Start())
	safe := 0
	for lines := bufio.NewReader(output); safe < 300 && err == nil; {
		_, err = fmt.Fscanln(lines, &safe)
	}
	s.Must(errors.Join(err, victim.Process.Kill()))
	_ = victim.Wait()

	s.open().flush()
	page, err := s.Search(t.Context(), Filter{Until: sample(safe).Started}, 0, MaxPage)
	s.Must(err)
	s.Equal("records", len(page.Records), safe)
}

func TestOldRecordsExpire(t *testing.T) {
	onBoth(t, func(s *site) {
		s.addSamples(0, expireBatch+20)
		s.flush()
		s.Must(s.expire(s.Context(), sample(expireBatch+10).Started))
		s.holdsSamples(10)

		recent := sample(0)
		recent.ID = call.FirstID(time.Now().Add(-23 * time.Hour))
		s.put(recent)
		s.shutDown()
		s.options.Retention = 24 * time.Hour
		s.open()
		s.Await("the expiry", func() bool { return len(s.find(Filter{})) == 1 })
		s.get(recent.ID)
	})
}

func TestOldAuditEntriesExpireButForTheNewest(t *testing.T) {
	onBoth(t, func(s *site) {
		ctx, cancel := context.WithTimeout(s.Context(), time.Hour) // in place of a query's usual few seconds
		defer cancel()
		const kept, all = 100_000, 103_000
		_, err := s.db.Exec(ctx, `WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < $1)
			INSERT INTO audit (at, token, action, subject, outcome) SELECT i, '', '', '', '' FROM n ORDER BY i`, all)
		s.Must(err)
		oldestAfter := func(before time.Time) (at int) {
			s.Must(s.expire(ctx, before))
			s.Must(s.db.One(ctx, "SELECT at FROM audit ORDER BY id LIMIT 1").Scan(&at))
			return at
		}
		s.Equal("the oldest, by age", oldestAfter(time.UnixMicro(expireBatch+10)), expireBatch+10)
		s.Equal("the oldest, by count", oldestAfter(time.Now()), all-kept+1)
	})
}

func TestAReaderDoesNotWaitForTheLoadersTurn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSite(t, "").open()
		s.pass(loadEvery / 2)
		s.addSamples(0, 2)
		s.pass(gatherFor)
		s.Equal("before", s.Stats(), Stats{WaitingBytes: s.spool.octets()})
		s.Add(sample(2))
		s.Equal("found", s.find(Filter{}), []int{2, 1, 0})
	})
}

func (s *site) pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

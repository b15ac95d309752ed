// Package lease lets one process at a time be a node, and one node at a time have a circuit. The lease is a
// row in PostgreSQL. Its holder copies the journal there, from which the node's other machine takes over.
package lease

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/tandem-gw/tandem/internal/alarm"
	"github.com/tandem-gw/tandem/internal/journal"
	"github.com/tandem-gw/tandem/internal/store"
)

// closeWait is how long Close gives the database.
const closeWait = 2 * time.Second

// The alarms that the holder raises.
const (
	AlarmStandby alarm.Kind = "standby-away"   // the other machine does not answer
	AlarmCopy    alarm.Kind = "journal-behind" // the database answers, but does not take the journal
)

// Options configure a Lease.
type Options struct {
	DB       *store.DB // PostgreSQL, opened with Schema
	Node     string
	Machines []netip.AddrPort // one or two, of which this is one
	Address  netip.Addr       // the service address, if there is one
	Term     time.Duration
	// Lapsed must end all that the node does, within a quarter of the term.
	Lapsed func(why error)

	// Journal is the file's path.
	Journal string
	// Orphan records a call that only an outdated journal knows of.
	Orphan func(key uint64, entry *journal.Entry, lastKnown time.Time)
	// Settle puts the records that have been made in the database.
	Settle func(context.Context) error

	Log    *slog.Logger
	Alarms *alarm.Board
}

// A Lease is waited for, held and given up, each once. Any goroutine may use it.
type Lease struct {
	tenure
	opts   Options
	row    row
	server *http.Server
	mirror *mirror // nil until OpenJournal

	salvaged bool // belongs to run

	owning sync.Mutex
	owned  map[Circuit]bool

	turn      chan error
	displaced chan struct{}
	stop      context.CancelFunc
	running   sync.WaitGroup
}

// Open begins to wait for the lease.
func Open(opts Options) (*Lease, error) {
	folder, err := folderID(opts.DB.Dir())
	if err != nil {
		return nil, fmt.Errorf("data_dir cannot be given its ID: %w", err)
	}
	machines := slices.SortedFunc(slices.Values(opts.Machines), netip.AddrPort.Compare)
	own, listener, err := listenAsOne(machines)
	if err != nil {
		return nil, err
	}
	l := &Lease{opts: opts, row: row{opts.DB, opts.Node}, owned: map[Circuit]bool{}, turn: make(chan error, 1), displaced: make(chan struct{})}
	l.tenure = tenure{
		node: opts.Node, register: l.row, origin: time.Now(), role: blind,
		own:       claim{machines: fmt.Sprint(machines), holder: fmt.Sprintf("%s (data folder %s)", own, folder), term: opts.Term},
		addressed: func() bool { has, _ := l.hasAddress(); return has },
	}
	var other netip.AddrPort
	if i := slices.IndexFunc(machines, func(m netip.AddrPort) bool { return m != own }); i >= 0 {
		other = machines[i]
		l.hail = hailer(opts.Node, own, other, opts.Term)
	}
	l.server = &http.Server{
		Handler: l.site(other.Addr()), ErrorLog: slog.NewLogLogger(opts.Log.Handler(), slog.LevelDebug),
		ReadTimeout: opts.Term, WriteTimeout: opts.Term, MaxHeaderBytes: 4 << 10,
	}
	ctx, stop := context.WithCancel(context.Background())
	l.stop = stop
	l.running.Go(func() { _ = l.server.Serve(listener) }) // it ends only by Close
	l.running.Go(func() { l.run(ctx, other) })
	return l, nil
}

func (l *Lease) run(ctx context.Context, other netip.AddrPort) {
	err := l.await(ctx, l.salvage)
	if l.turn <- err; err != nil {
		return
	}
	l.opts.Log.Info("the lease is taken", "node", l.node, "epoch", l.own.epoch)
	l.running.Go(func() { l.watchAddress(ctx) })
	l.hold(ctx, func(err error) {
		if err == nil {
			l.opts.Alarms.Clear(AlarmStandby, other.String())
		} else if ctx.Err() == nil {
			l.opts.Alarms.Raise(AlarmStandby, other.String(), fmt.Sprintf("nothing would take over, and calls now depend on the database: %v", err))
		}
	}, l.opts.Lapsed)
}

func (l *Lease) hasAddress() (bool, error) {
	if !l.opts.Address.IsValid() {
		return true, nil
	}
	return isLocal(l.opts.Address)
}

func (l *Lease) watchAddress(ctx context.Context) {
	for pause(ctx, l.opts.Term/beatsPerTerm) {
		if has, err := l.hasAddress(); !has && err == nil {
			close(l.displaced)
			return
		}
	}
}

// Turn gives nil once the lease is taken, or the reason why it never will be.
func (l *Lease) Turn() <-chan error { return l.turn }

// Displaced is closed when the service address leaves the holder's machine. A nil lease's never is.
func (l *Lease) Displaced() <-chan struct{} {
	if l == nil {
		return nil
	}
	return l.displaced
}

// Held reports whether the node may act at this instant. It never blocks, and is true of a nil lease.
func (l *Lease) Held() bool { return l == nil || l.left() > 0 }

// Close writes the rest of the journal and gives the lease up. The node must have stopped acting.
func (l *Lease) Close() {
	ctx, cancel := context.WithTimeout(context.Background(), closeWait)
	defer cancel()
	if l.mirror != nil {
		l.mirror.close(ctx)
	}
	l.stop()
	l.server.Close()
	if l.running.Wait(); l.own.epoch == 0 {
		return
	}
	if _, err := l.row.set(ctx, l.own, "holder = ''"); err != nil {
		l.opts.Log.Warn("the lease could not be given up, and is left to lapse", "error", err)
	}
}

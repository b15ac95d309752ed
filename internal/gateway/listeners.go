package gateway

import (
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/sigtran/sctp"
)

// listeners are the sockets that links listen on. Several links can have one, since a caller's
// address says which of them it is for.
type listeners struct {
	mu    sync.Mutex
	doors atomic.Pointer[[]*door] // read without the lock, by the sockets
}

// A door is one link's part of a socket.
type door struct {
	all      *listeners
	link     config.Link
	socket   *socket
	accepted chan sctp.Conn
	closed   chan struct{}
}

type socket struct {
	sctp.Listener
	done chan struct{}
}

// find returns an open door that meets a condition, or nil.
func (ls *listeners) find(wanted func(*door) bool) *door {
	for _, d := range ls.list() {
		if wanted(d) {
			return d
		}
	}
	return nil
}

func (ls *listeners) list() []*door {
	if doors := ls.doors.Load(); doors != nil {
		return slices.Clone(*doors)
	}
	return nil
}

func (ls *listeners) open(link config.Link, opts sctp.Options) (sctp.Listener, error) {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	s := &socket{done: make(chan struct{})}
	fellow, before := ls.find(func(d *door) bool { return d.link.ListensWith(link) }), ls.list()
	if fellow != nil {
		s = fellow.socket
	}
	d := &door{all: ls, link: link, socket: s, accepted: make(chan sctp.Conn), closed: make(chan struct{})}
	ls.doors.Store(new(append(ls.list(), d)))
	if fellow != nil {
		return d, nil
	}
	doorFor := func(caller netip.Addr) *door {
		return ls.find(func(d *door) bool { return d.socket == s && d.admits(caller) })
	}
	opts.Allow = func(caller netip.Addr) bool { return doorFor(caller) != nil }
	var err error
	if s.Listener, err = sctp.Listen(link.Listen, opts); err != nil {
		ls.doors.Store(&before)
		return nil, err
	}
	go s.usher(doorFor, opts.Log)
	return d, nil
}

// usher hands each association to its link, until the socket is closed.
func (s *socket) usher(doorFor func(netip.Addr) *door, log *slog.Logger) {
	defer close(s.done)
	for {
		conn, err := s.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			log.Warn("cannot accept an association", "error", err)
			time.Sleep(time.Second)
		} else if d := doorFor(conn.RemoteAddr().Addr()); d == nil || !d.offer(conn) {
			conn.Close()
		}
	}
}

func (d *door) admits(caller netip.Addr) bool {
	return len(d.link.Allow) == 0 || slices.ContainsFunc(d.link.Allow, func(p netip.Prefix) bool { return p.Contains(caller) })
}

func (d *door) offer(conn sctp.Conn) bool {
	select {
	case d.accepted <- conn:
		return true
	case <-d.closed:
		return false
	}
}

func (d *door) Accept() (sctp.Conn, error) {
	select {
	case conn := <-d.accepted:
		return conn, nil
	case <-d.closed:
		return nil, net.ErrClosed
	}
}

func (d *door) Addr() netip.AddrPort { return d.socket.Addr() }

// Close closes the socket with its last door.
func (d *door) Close() error {
	ls := d.all
	ls.mu.Lock()
	defer ls.mu.Unlock()
	ls.doors.Store(new(slices.DeleteFunc(ls.list(), func(other *door) bool { return other == d })))
	close(d.closed)
	if ls.find(func(other *door) bool { return other.socket == d.socket }) != nil {
		return nil
	}
	err := d.socket.Close()
	<-d.socket.done
	return err
}

package calls_test

import (
	"context"
	"net"
	"net/http"
	"strconv"
	"sync/atomic"
	"testing"
)

// stored gives the lab's gateway a store, in a temporary folder.
func stored(t *testing.T) edit { return section("data_dir: " + strconv.Quote(t.TempDir())) }

// hosted returns one of the gateway's services.
func hosted[T any](l *lab, name string) T {
	l.Helper()
	s, ok := l.gateway.Service(name).(T)
	if !ok {
		l.Fatalf("service %q is not a %T", name, s)
	}
	return s
}

// serveWeb answers the gateway's HTTP requests, whatever their host, until the test ends.
func (l *lab) serveWeb(handler http.HandlerFunc) {
	site := &webSite{accepted: make(chan net.Conn), closed: make(chan struct{})}
	server := &http.Server{Handler: handler}
	go server.Serve(site) //nolint:errcheck // it ends only by Close
	l.Cleanup(func() { server.Close() })
	l.web.Store(site)
}

func (l *lab) dialWeb(ctx context.Context, _, _ string) (net.Conn, error) {
	site := l.web.Load()
	if site == nil {
		return nil, net.ErrClosed
	}
	near, far := net.Pipe()
	select {
	case site.accepted <- far:
		return near, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// A webSite is a listener in memory.
type webSite struct {
	accepted    chan net.Conn
	closed      chan struct{}
	connections atomic.Int32
}

func (s *webSite) Accept() (net.Conn, error) {
	select {
	case conn := <-s.accepted:
		s.connections.Add(1)
		return conn, nil
	case <-s.closed:
		return nil, net.ErrClosed
	}
}

func (s *webSite) Addr() net.Addr { return &net.TCPAddr{} }

func (s *webSite) Close() error {
	close(s.closed)
	return nil
}

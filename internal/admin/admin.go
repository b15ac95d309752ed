// Package admin is the gateway's HTTP side: the API under /api/v1, the console, the metrics, and the
// probes that a supervisor or a load balancer asks. To add to the API, see Handle.
package admin

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"sync"
	"time"

	"github.com/tandem-gw/tandem/internal/admin/console"
	"github.com/tandem-gw/tandem/internal/alarm"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/trunk"
	"github.com/tandem-gw/tandem/internal/record"
	"github.com/tandem-gw/tandem/internal/store"
	"github.com/tandem-gw/tandem/internal/trace"
)

// patience is how long a client may take over a request, or over the next part of a response.
const patience = 30 * time.Second

// policy lets a page load nothing but our own files, and lets no other site frame it.
const policy = "default-src 'self'; img-src 'self' data:; media-src 'self' blob:; object-src 'none'; " +
	"base-uri 'none'; form-action 'self'; frame-ancestors 'none'"

// A Gateway is what the API shows and controls. Its methods may block, and any goroutine may call them.
type Gateway interface {
	Health() Health
	Services() []Service
	Links() []Link
	Peers() []Peer
	Trunks() []*trunk.Trunk
	Figures() Figures
	// Explain fails only for a number or a source that is at fault.
	Explain(ctx context.Context, number, from string) (Explanation, error)
	Reload() error
	Drain(on bool)
	Draining() bool
}

// Options configure a Server.
type Options struct {
	Listen      netip.AddrPort
	Certificate func() *tls.Certificate // nil for plain HTTP
	Node        string
	Log         *slog.Logger

	Gateway Gateway
	Calls   *call.Model
	Alarms  *alarm.Board
	Traces  *trace.Tracer
	Meter   *Meter
	// These are nil in a gateway that keeps no data. It has no tokens, so only public operations run.
	Store   *store.DB
	Records *record.Book
	// Services are the hosted services, by name.
	Services map[string]call.Service
	// Number reads a number as people write it, or from a URI.
	Number func(text string) (call.Number, bool)
}

// A Server answers on the admin address.
type Server struct {
	server  *http.Server
	url     string
	cancel  context.CancelFunc
	running sync.WaitGroup
}

// Listen starts a server.
func Listen(opts Options) (*Server, error) {
	listener, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(opts.Listen))
	if err != nil {
		return nil, fmt.Errorf("admin cannot listen on %s: %w", opts.Listen, err)
	}
	bound, _ := listener.Addr().(*net.TCPAddr)
	ctx, cancel := context.WithCancel(context.Background())
	api := newAPI(opts)
	address := netip.AddrPortFrom(opts.Listen.Addr(), bound.AddrPort().Port()).String()
	s := &Server{cancel: cancel, url: "http://" + address, server: &http.Server{
		Handler: api.site(), ErrorLog: slog.NewLogLogger(opts.Log.Handler(), slog.LevelDebug),
		BaseContext:       func(net.Listener) context.Context { return ctx },
		ReadHeaderTimeout: patience / 3, ReadTimeout: patience, WriteTimeout: patience, IdleTimeout: time.Minute,
		MaxHeaderBytes: 32 << 10, ConnState: newCrowd().follow,
		HTTP2: &http.HTTP2Config{MaxConcurrentStreams: maxStreams, MaxReadFrameSize: 16 << 10},
	}}
	s.running.Go(func() { api.history.keep(ctx, opts.Calls) })
	// Serving ends only by Close.
	if opts.Certificate != nil {
		s.url = "https://" + address
		s.server.TLSConfig = &tls.Config{
			MinVersion:     tls.VersionTLS12,
			GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return opts.Certificate(), nil },
		}
		s.running.Go(func() { _ = s.server.ServeTLS(listener, "", "") })
		return s, nil
	}
	if !opts.Listen.Addr().IsLoopback() {
		opts.Log.Warn("admin is plain HTTP beyond loopback, so tokens can be read on the way: set admin: certificate and key",
			"address", address)
	}
	s.running.Go(func() { _ = s.server.Serve(listener) })
	return s, nil
}

// URL is where the server is, as it was bound.
func (s *Server) URL() string { return s.url }

// Close ends the streams, gives other requests a moment to finish, and stops the server.
func (s *Server) Close() {
	s.cancel()
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	if s.server.Shutdown(ctx) != nil {
		s.server.Close()
	}
	s.running.Wait()
}

// site is everything that the server serves.
func (a *API) site() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /healthz", a.probe(false))
	mux.Handle("GET /readyz", a.probe(true))
	mux.Handle("GET /metrics", a.metrics())
	mux.Handle(Prefix, a.mux)
	mux.Handle(Prefix+"/", a.mux)
	mux.Handle("/", console.Handler())
	protected := http.NewCrossOriginProtection()
	protected.SetDenyHandler(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		refuse(w, http.StatusForbidden, "a page of another site may change nothing here")
	}))
	site := protected.Handler(mux)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("Content-Security-Policy", policy)
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Referrer-Policy", "same-origin")
		site.ServeHTTP(w, r)
	})
}

// Health is the body of both probes.
type Health struct {
	Ready       bool              `json:"ready"`
	ActiveLinks int               `json:"active_links"`
	Calls       int               `json:"calls"`
	Malformed   map[string]uint64 `json:"malformed"` // messages since the start, by protocol
}

func (a *API) probe(needsReady bool) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		h := a.Gateway.Health()
		w.Header().Set("Content-Type", "application/json")
		if needsReady && !h.Ready {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
		_ = json.NewEncoder(w).Encode(h) // the client has gone
	}
}

// Package admin is the gateway's HTTP side: the probes that a supervisor or a load balancer asks.
package admin

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"time"
)

// Health is the body of both probes.
type Health struct {
	Ready       bool              `json:"ready"`
	ActiveLinks int               `json:"active_links"`
	Calls       int               `json:"calls"`
	Malformed   map[string]uint64 `json:"malformed"` // messages since the start, by protocol
}

// A Server answers /healthz and /readyz.
type Server struct {
	server *http.Server
	done   chan struct{}
}

// Listen starts a server.
func Listen(address netip.AddrPort, health func() Health, log *slog.Logger) (*Server, error) {
	listener, err := net.Listen("tcp", address.String())
	if err != nil {
		return nil, fmt.Errorf("admin cannot listen on %s: %w", address, err)
	}
	const patience = 10 * time.Second
	s := &Server{done: make(chan struct{}), server: &http.Server{
		Handler: routes(health), ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelDebug),
		ReadTimeout: patience, WriteTimeout: patience, IdleTimeout: time.Minute,
	}}
	go func() {
		defer close(s.done)
		_ = s.server.Serve(listener) // it ends only by Close
	}()
	return s, nil
}

func routes(health func() Health) http.Handler {
	probe := func(needsReady bool) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) {
			h := health()
			w.Header().Set("Content-Type", "application/json")
			if needsReady && !h.Ready {
				w.WriteHeader(http.StatusServiceUnavailable)
			}
			_ = json.NewEncoder(w).Encode(h) // the client has gone
		}
	}
	mux := http.NewServeMux()
	mux.Handle("GET /healthz", probe(false))
	mux.Handle("GET /readyz", probe(true))
	return mux
}

// Close stops the server.
func (s *Server) Close() {
	s.server.Close()
	<-s.done
}

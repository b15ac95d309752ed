package lease

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/tandem-gw/tandem/internal/store"
)

const idSize = 12

// isLocal asks the interfaces, since ip_nonlocal_bind lets any address be bound.
func isLocal(addr netip.Addr) (bool, error) {
	own, err := net.InterfaceAddrs()
	return addr.IsLoopback() || slices.ContainsFunc(own, func(a net.Addr) bool {
		prefix, err := netip.ParsePrefix(a.String())
		return err == nil && prefix.Addr() == addr
	}), err
}

// listenAsOne finds which of the machines this is.
func listenAsOne(machines []netip.AddrPort) (own netip.AddrPort, listener net.Listener, err error) {
	err = fmt.Errorf("none of %v is an address of this machine: list its own", machines)
	for _, own = range machines {
		if local, _ := isLocal(own.Addr()); !local {
			continue
		}
		if listener, err = net.Listen("tcp", own.String()); err == nil {
			return own, guarded{listener, machines}, nil
		}
		err = fmt.Errorf("%w: is the node running here already?", err)
	}
	return own, nil, fmt.Errorf("lease: machines: %w", err)
}

// A guarded listener takes connections only from the node's machines, so no stranger can crowd them out.
type guarded struct {
	net.Listener
	machines []netip.AddrPort
}

func (g guarded) Accept() (net.Conn, error) {
	for {
		conn, err := g.Listener.Accept()
		if err != nil {
			return nil, err
		}
		from, _ := netip.ParseAddrPort(conn.RemoteAddr().String())
		if from.Addr().IsLoopback() || slices.ContainsFunc(g.machines, func(m netip.AddrPort) bool { return m.Addr() == from.Addr() }) {
			return conn, nil
		}
		conn.Close()
	}
}

// folderID tells a data folder from any other that has been on the machine.
func folderID(dir string) (string, error) {
	path := filepath.Join(dir, "id")
	id, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) || err == nil && len(id) == 0 {
		id = []byte(rand.Text()[:idSize])
		err = os.WriteFile(path, id, 0o600)
	}
	return store.Text(string(id), idSize), err
}

// site answers the probe of whatever moves the service address, and the other machine's hails.
func (l *Lease) site(other netip.Addr) http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /lease", func(w http.ResponseWriter, _ *http.Request) {
		role := l.currentRole()
		if role != willing && role != taking && l.left() <= 0 {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
		fmt.Fprintln(w, role)
	})
	mux.HandleFunc("POST /lease", func(w http.ResponseWriter, r *http.Request) {
		from, _ := netip.ParseAddrPort(r.RemoteAddr)
		epoch, err := strconv.ParseInt(r.URL.Query().Get("epoch"), 10, 64)
		switch {
		case from.Addr() != other || r.URL.Query().Get("node") != l.node || err != nil:
			w.WriteHeader(http.StatusForbidden)
		case l.hear(epoch):
			w.WriteHeader(http.StatusNoContent)
		default:
			w.WriteHeader(http.StatusConflict)
		}
	})
	return mux
}

// hailer makes a connection for each hail, so that none waits behind one that was lost.
func hailer(node string, own, other netip.AddrPort, patience time.Duration) func(context.Context, int64) error {
	dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: own.Addr().AsSlice()}, Timeout: patience}
	transport := &http.Transport{DialContext: dialer.DialContext, DisableKeepAlives: true}
	return func(ctx context.Context, epoch int64) error {
		query := url.Values{"node": {node}, "epoch": {strconv.FormatInt(epoch, 10)}}
		request, err := http.NewRequestWithContext(ctx, http.MethodPost, fmt.Sprintf("http://%s/lease?%s", other, query.Encode()), nil)
		if err != nil {
			return err
		}
		response, err := transport.RoundTrip(request)
		if err != nil {
			return err
		}
		if response.Body.Close(); response.StatusCode != http.StatusNoContent {
			return fmt.Errorf("it answers %s", response.Status)
		}
		return nil
	}
}

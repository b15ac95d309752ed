package admin

import (
	"context"
	"net/http"
	"net/netip"
	"strconv"
	"sync"
	"time"

	"github.com/danielgtaylor/huma/v2"
)

const (
	maxFailures    = 10 // from one address, in a throttleWindow
	throttleWindow = time.Minute
	// maxThrottled bounds the addresses that are remembered. Those beyond it share one allowance.
	maxThrottled = 4096
)

// A Throttle slows down whoever keeps failing to sign in. The zero value is ready for use.
type Throttle struct {
	mu       sync.Mutex
	began    time.Time
	failures map[netip.Prefix]int
}

// Try runs a sign-in, which reports whether it succeeded. If the client has failed too often of late,
// the sign-in is not run, and the error is a 429.
func (t *Throttle) Try(ctx context.Context, signIn func() bool) (bool, error) {
	client, allowed := t.charge(clientOf(Request(ctx).RemoteAddr))
	if !allowed {
		wait := http.Header{"Retry-After": {strconv.Itoa(int(throttleWindow.Seconds()))}}
		return false, huma.ErrorWithHeaders(huma.Error429TooManyRequests("too many sign-ins have failed: wait a minute"), wait)
	}
	if !signIn() {
		return false, nil
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.failures[client] = max(t.failures[client]-1, 0)
	return true, nil
}

// charge counts a failure in advance, so that tries in parallel gain nothing.
func (t *Throttle) charge(client netip.Prefix) (netip.Prefix, bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if time.Since(t.began) >= throttleWindow {
		t.began, t.failures = time.Now(), map[netip.Prefix]int{}
	}
	if _, seen := t.failures[client]; !seen && len(t.failures) >= maxThrottled {
		client = netip.Prefix{}
	}
	t.failures[client]++
	return client, t.failures[client] <= maxFailures
}

// clientOf takes an IPv6 network for one client, since a host may use any address in it.
func clientOf(remoteAddr string) netip.Prefix {
	remote, _ := netip.ParseAddrPort(remoteAddr)
	address := remote.Addr().Unmap()
	client, _ := address.Prefix(min(address.BitLen(), 64))
	return client
}

// Package fetch gets the URLs that subscribers supply, and keeps them from addresses that are closed to them.
package fetch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"syscall"
)

const (
	maxURL       = 2048
	maxRedirects = 5
	maxHeaders   = 64 << 10
	maxValidator = 256
)

// The errors that a caller may want to tell apart.
var (
	ErrClosed    = errors.New("it leads to a private address, or to one of the gateway's: ask the operator to allow it")
	ErrUnchanged = errors.New("it has not changed")
)

// A Dial stands in for the network.
type Dial = func(ctx context.Context, network, address string) (net.Conn, error)

// A Client uses no proxy, since that would make the connection in its place.
type Client struct {
	http     http.Client
	mayReach func(netip.Addr) bool
}

// New returns a client that asks mayReach about each address as it connects: after the name is resolved,
// and again at each redirect. Dial is nil for the real network.
func New(mayReach func(netip.Addr) bool, dial Dial) *Client {
	c := &Client{mayReach: mayReach}
	if dial == nil {
		dial = (&net.Dialer{Control: c.admit}).DialContext
	}
	c.http.Transport = &http.Transport{DialContext: dial, DisableKeepAlives: true, MaxResponseHeaderBytes: maxHeaders}
	c.http.CheckRedirect = func(next *http.Request, earlier []*http.Request) error {
		next.Header.Del("Referer") // the URL is often the only secret that a calendar has
		if len(earlier) > maxRedirects {
			return fmt.Errorf("it is redirected more than %d times", maxRedirects)
		}
		return nil
	}
	return c
}

func (c *Client) admit(_, address string, _ syscall.RawConn) error {
	if to, err := netip.ParseAddrPort(address); err != nil || !c.mayReach(to.Addr()) {
		return ErrClosed
	}
	return nil
}

// Check says what is plainly wrong with a URL. It looks up no name.
func (c *Client) Check(address string) error {
	u, err := url.Parse(address)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" || len(address) > maxURL {
		return errors.New("it is not a web address: write it like https://example.com/path")
	}
	if ip, err := netip.ParseAddr(u.Hostname()); err == nil && !c.mayReach(ip) {
		return ErrClosed
	}
	return nil
}

// A Version is how a server knows a document again.
type Version struct {
	ETag     string `json:"etag,omitempty"`
	Modified string `json:"modified,omitempty"`
}

// A Request asks for a document.
type Request struct {
	URL, Accept string
	Limit       int     // of its bytes, once they are decompressed
	Have        Version // if it is still this one, Get gives ErrUnchanged
}

// Get blocks until the context ends at the latest. Its errors are fit for the subscriber and the log: they
// hold neither the URL nor anything of the gateway's network.
func (c *Client) Get(ctx context.Context, r Request) ([]byte, Version, error) {
	if err := c.Check(r.URL); err != nil {
		return nil, Version{}, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, r.URL, nil)
	if err != nil {
		return nil, Version{}, plain(err)
	}
	for name, value := range map[string]string{"User-Agent": "Tandem", "Accept": r.Accept, "If-None-Match": r.Have.ETag, "If-Modified-Since": r.Have.Modified} {
		if value != "" {
			request.Header.Set(name, value)
		}
	}
	response, err := c.http.Do(request)
	if err != nil {
		return nil, Version{}, plain(err)
	}
	defer response.Body.Close()
	switch status := response.StatusCode; {
	case status == http.StatusNotModified && r.Have != Version{}:
		return nil, r.Have, ErrUnchanged
	case status != http.StatusOK && status != http.StatusNoContent:
		return nil, Version{}, fmt.Errorf("the server answered %d %s", status, http.StatusText(status))
	}
	body, err := io.ReadAll(io.LimitReader(response.Body, int64(r.Limit)+1))
	if err != nil {
		return nil, Version{}, plain(err)
	}
	if len(body) > r.Limit {
		return nil, Version{}, fmt.Errorf("it is over the limit of %d KiB", r.Limit>>10)
	}
	return body, versionOf(response.Header), nil
}

func versionOf(h http.Header) Version {
	if v := (Version{h.Get("ETag"), h.Get("Last-Modified")}); len(v.ETag)+len(v.Modified) <= maxValidator {
		return v
	}
	return Version{}
}

func plain(err error) error {
	if errors.Is(err, ErrClosed) {
		return ErrClosed
	}
	if errors.Is(err, context.DeadlineExceeded) {
		return errors.New("the server did not answer in time")
	}
	if _, ok := errors.AsType[*net.DNSError](err); ok {
		return errors.New("the server's name was not found")
	}
	if _, ok := errors.AsType[*net.OpError](err); ok {
		return errors.New("the connection to the server failed")
	}
	return fmt.Errorf("%.200s", cmp.Or(errors.Unwrap(err), err).Error())
}

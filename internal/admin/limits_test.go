package admin

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tandem-gw/tandem/internal/leg/trunk"
	"github.com/tandem-gw/tandem/internal/service/subscriber"
	"github.com/tandem-gw/tandem/isup"
)

// A savingAPI takes rules from whoever a request's From names.
type savingAPI struct{ *API }

func newSavingAPI() savingAPI {
	a := newAPI(Options{Log: slog.New(slog.DiscardHandler)})
	from := func(r *http.Request) string { return r.Header.Get("From") }
	Handle(a, Operation{ID: "save", Route: "PUT /save", Access: Public, SignedIn: from, MaxBody: subscriber.MaxForm},
		func(context.Context, *struct{ Body subscriber.Rules }) (*struct{}, error) { return &struct{}{}, nil })
	return savingAPI{a}
}

func (a savingAPI) save(who string, body io.Reader) *httptest.ResponseRecorder {
	request, reply := httptest.NewRequestWithContext(context.Background(), http.MethodPut, Prefix+"/save", body), httptest.NewRecorder()
	request.Header.Set("From", who)
	a.mux.ServeHTTP(reply, request)
	return reply
}

const longestError = 64 << 10

func TestAnErrorIsShortWhateverTheBody(t *testing.T) {
	var keys strings.Builder
	for i := range 1000 {
		fmt.Fprintf(&keys, `"k%d": 0, `, i)
	}
	a := newSavingAPI()
	for _, c := range []struct {
		body   string
		status int
		says   string
	}{
		{`{"ring_seconds": "soon"}`, http.StatusUnprocessableEntity, `"value":"soon"`},
		{"{" + keys.String() + `"k": 0}`, http.StatusUnprocessableEntity, "unexpected property"},
		{`{"` + strings.Repeat("k", 1<<20) + `": 0}`, http.StatusUnprocessableEntity, "unexpected property"},
		{strings.Repeat("?", 1<<20), http.StatusBadRequest, "invalid character"},
		{`{"devices": [1e999` + strings.Repeat(",{}", maxJSONTokens) + "]}", http.StatusBadRequest, "more than 20000 keys"},
	} {
		if got := a.save("alice", strings.NewReader(c.body)); got.Code != c.status || got.Body.Len() > longestError || !strings.Contains(got.Body.String(), c.says) {
			t.Errorf("%.30s: status %d, and %d octets: %.200s", c.body, got.Code, got.Body.Len(), got.Body)
		}
	}
}

func FuzzJSONBody(f *testing.F) {
	f.Add(`{"devices": [{"name": "Mobile", "to": "07700 900001"}], "everyone_else": {"Mobile": 1}, "ring_seconds": 15}`)
	f.Add(`{"groups": [{"name": 1e999, "contacts": [null], "ranks": {"": []}}], "more": "\ud800"} {}`)
	a := newSavingAPI()
	f.Fuzz(func(t *testing.T, body string) {
		got := a.save("alice", strings.NewReader(body))
		taken, explained := got.Code == http.StatusNoContent, got.Code/100 == 4 && json.Valid(got.Body.Bytes())
		if taken && !json.Valid([]byte(body)) || !taken && !explained || got.Body.Len() > longestError {
			t.Errorf("status %d: %.200s", got.Code, got.Body)
		}
	})
}

func TestSubscribersSaveAFewAtATime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := newSavingAPI()
		stalled, resume := io.Pipe()
		stall := func(who string) {
			go a.save(who, stalled)
			synctest.Wait()
		}
		expect := func(who string, status int) {
			if t.Helper(); a.save(who, strings.NewReader("{}")).Code != status {
				t.Errorf("%s did not get %d", who, status)
			}
		}
		for range maxSavesEach {
			stall("alice")
		}
		expect("alice", http.StatusTooManyRequests)
		expect("bob", http.StatusNoContent)
		for i := range maxSaves - maxSavesEach {
			stall(fmt.Sprint(i))
		}
		expect("bob", http.StatusTooManyRequests)
		resume.Close()
		synctest.Wait()
		expect("alice", http.StatusNoContent)
	})
}

func TestRangesOfCircuitsMayOverlapAnyNumberOfTimes(t *testing.T) {
	var long trunk.Trunk
	for cic := range isup.CIC(4096) {
		long.CICs = append(long.CICs, cic)
	}
	if got, err := circuitsOf(&long, strings.Repeat("2-4095,", 9000)+"1"); err != nil || !slices.Equal(got, long.CICs[1:]) {
		t.Errorf("%d circuits, %v", len(got), err)
	}
}

// A caller is a connection that only knows whom it is from, and whether it is closed.
type caller struct {
	net.Conn
	from   string
	closed bool
}

func (c *caller) RemoteAddr() net.Addr {
	return net.TCPAddrFromAddrPort(netip.MustParseAddrPort(c.from))
}
func (c *caller) Close() error { c.closed = true; return nil }

func TestAFloodOfConnectionsShutsNoOtherClientOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCrowd()
		var all []*caller
		connect := func(from string, state http.ConnState) *caller {
			time.Sleep(time.Millisecond)
			conn := &caller{from: from}
			all = append(all, conn)
			c.follow(conn, http.StateNew)
			c.follow(conn, state)
			return conn
		}
		const flooder = "192.0.2.9:1"
		operator, oldest, idle := connect("192.0.2.1:1", http.StateIdle), connect(flooder, http.StateActive), connect(flooder, http.StateIdle)
		for len(all) <= maxConnections {
			connect(flooder, http.StateActive)
		}
		if !idle.closed || oldest.closed {
			t.Error("an idle connection must go before a busy one")
		}
		late := connect("192.0.2.2:1", http.StateIdle)
		connect(flooder, http.StateActive)
		open := slices.DeleteFunc(slices.Clone(all), func(conn *caller) bool { return conn.closed })
		if operator.closed || late.closed || !oldest.closed || len(open) != maxConnections {
			t.Errorf("%d are open, and only the flooder's oldest should be closed", len(open))
		}
		for _, conn := range all {
			c.follow(conn, http.StateClosed)
		}
		if len(c.members)+len(c.byClient) > 0 {
			t.Error("a closed connection is remembered")
		}
	})
}

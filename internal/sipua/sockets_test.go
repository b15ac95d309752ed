package sipua

import (
	"bufio"
	"errors"
	"io"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"

	"github.com/tandem-gw/tandem/internal/testenv"
)

// stuck is how long a test waits for what should happen at once.
const stuck = 30 * time.Second

var loopback = netip.MustParseAddrPort("127.0.0.1:0")

// An end is one set of sockets, and what has arrived there.
type end struct {
	*Sockets
	address netip.AddrPort
	inbox   chan arrival
}

type arrival struct {
	flow Flow
	text string
}

func newEnd(t *testing.T, p Protocol, at netip.AddrPort, known bool) *end {
	t.Helper()
	e := &end{inbox: make(chan arrival, 1024)}
	var err error
	e.Sockets, err = Listen(SocketOptions{
		Listeners: []Listener{{p, at}},
		Receive:   func(flow Flow, data []byte) { e.inbox <- arrival{flow, string(data)} },
		Known:     func(netip.Addr) bool { return known },
	})
	if err != nil && at.Addr().Is6() {
		testenv.Missing(t, "IPv6 on loopback")
	}
	check(t, err)
	t.Cleanup(e.Close)
	e.address = e.Listeners()[0].Address
	check(t, e.Serve())
	return e
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func next[T any](t *testing.T, c <-chan T) (v T) {
	t.Helper()
	select {
	case v = <-c:
	case <-time.After(stuck):
		t.Fatal("nothing came")
	}
	return v
}

func (e *end) expect(t *testing.T, want string) Flow {
	t.Helper()
	got := next(t, e.inbox)
	if got.text != want {
		t.Fatalf("got %.200q; want %.200q", got.text, want)
	}
	return got.flow
}

func (e *end) connect(t *testing.T) net.Conn {
	t.Helper()
	conn, err := net.Dial("tcp", e.address.String())
	check(t, err)
	t.Cleanup(func() { conn.Close() })
	check(t, conn.SetDeadline(time.Now().Add(stuck)))
	return conn
}

func write(t *testing.T, conn net.Conn, text string) {
	t.Helper()
	_, err := io.WriteString(conn, text)
	check(t, err)
}

// awaitStreams polls, since nothing announces that a connection has been forgotten.
func (e *end) awaitStreams(t *testing.T, want int) {
	t.Helper()
	for start := time.Now(); time.Since(start) < stuck; time.Sleep(time.Millisecond) {
		e.mu.Lock()
		got := len(e.streams)
		e.mu.Unlock()
		if got == want {
			return
		}
	}
	t.Fatalf("the streams did not come to %d", want)
}

func withBody(size int) string {
	return changed("Length: 0", "Length: "+strconv.Itoa(size)) + strings.Repeat("\r\n\x00\xff", size)[:size]
}

func TestMessagesCrossBothWaysInOrder(t *testing.T) {
	for _, address := range []string{"127.0.0.1:0", "[::1]:0"} {
		for _, p := range []Protocol{UDP, TCP} {
			t.Run(string(p)+" "+address, func(t *testing.T) {
				at := netip.MustParseAddrPort(address)
				a, b := newEnd(t, p, at, true), newEnd(t, p, at, true)
				flow, _ := a.Flow(p, b.address)
				sizes := []int{0, 1, 1301, 9000, 2, 3}
				for _, size := range sizes {
					a.Send(flow, []byte(withBody(size)), func() { t.Error("sending failed") })
				}
				for _, size := range sizes {
					flow = b.expect(t, withBody(size))
				}
				b.Send(flow, []byte(plain), nil)
				if back := a.expect(t, plain); back != (Flow{Protocol: p, Local: a.address, Remote: b.address}) {
					t.Errorf("the reply came on %+v", back)
				}
			})
		}
	}
}

func TestDatagramsThatAreNoMessages(t *testing.T) {
	a, b := newEnd(t, UDP, loopback, true), newEnd(t, UDP, loopback, true)
	flow, _ := a.Flow(UDP, b.address)
	failed := false
	a.Send(flow, make([]byte, maxMessage+1), func() { failed = true })
	if !failed {
		t.Error("a message too large for UDP did not fail")
	}
	for _, text := range []string{"\r\n\r\n", "\x00\x00\x00\x00", "junk", plain} {
		a.Send(flow, []byte(text), nil)
	}
	b.expect(t, "junk")
	b.expect(t, plain)
}

func TestFlowNeedsAListenerThatSuits(t *testing.T) {
	e := newEnd(t, UDP, loopback, true)
	for _, l := range []Listener{{TCP, e.address}, {UDP, theirs}, {UDP, netip.MustParseAddrPort("[::1]:5060")}} {
		if flow, ok := e.Flow(l.Protocol, l.Address); ok {
			t.Errorf("%v: got %+v", l, flow)
		}
	}
}

func TestListenNamesTheAddressInUse(t *testing.T) {
	e := newEnd(t, TCP, loopback, true)
	_, err := Listen(SocketOptions{Listeners: []Listener{{UDP, loopback}, {TCP, e.address}}})
	if err == nil || !strings.Contains(err.Error(), "TCP "+e.address.String()) {
		t.Errorf("got %v", err)
	}
}

func split(r io.Reader) (tokens []string) {
	scanner := bufio.NewScanner(r)
	scanner.Buffer(nil, maxMessage)
	scanner.Split(new(splitter).split)
	for scanner.Scan() {
		tokens = append(tokens, scanner.Text())
	}
	return tokens
}

var streamed = []string{"\r\n", withBody(9), "\r\n\r\n", crooked, changed("Content-Length: 0\r\n", ""), plain}

func TestStreamSplitAtEveryOctet(t *testing.T) {
	whole := strings.Join(streamed, "")
	for at := range len(whole) {
		if got := split(io.MultiReader(strings.NewReader(whole[:at]), strings.NewReader(whole[at:]))); !slices.Equal(got, streamed) {
			t.Fatalf("split at %d: got %q", at, got)
		}
	}

	e := newEnd(t, TCP, loopback, true)
	conn := e.connect(t)
	for at := range len(whole) {
		write(t, conn, whole[at:at+1])
	}
	for _, text := range streamed {
		if len(text) > len(ping) {
			e.expect(t, text)
		}
	}
	pong, err := bufio.NewReader(conn).ReadString('\n')
	if pong != "\r\n" {
		t.Errorf("the ping got %q, %v", pong, err)
	}
}

func TestADribbledBodyDoesNotHaveItsHeadReadAgain(t *testing.T) {
	const body = 1000
	message := []byte("a\r\nfolded:\r\n b\r\nl: 1000\r\n\r\n" + strings.Repeat("x", body))
	var s splitter
	if _, token, _ := s.split(message[:len(message)-body], false); token != nil {
		t.Fatalf("got %q", token)
	}
	if unfoldings := testing.AllocsPerRun(body, func() { _, _, _ = s.split(message[:len(message)-1], false) }); unfoldings > 0 {
		t.Error("the head is unfolded for each octet")
	}
	if _, token, _ := s.split(message, false); len(token) != len(message) {
		t.Errorf("got %q", token)
	}
}

func FuzzSplitStream(f *testing.F) {
	f.Add(strings.Join(streamed, ""))
	f.Add("a\r\nl: 2\r\nl: 1\r\n\r\nbc\r\n\r")
	f.Fuzz(func(t *testing.T, text string) {
		text = text[:min(len(text), 4096)]
		tokens := split(strings.NewReader(text))
		if slow := split(iotest.OneByteReader(strings.NewReader(text))); !slices.Equal(tokens, slow) {
			t.Fatalf("at once %q; by octets %q", tokens, slow)
		}
		if !strings.HasPrefix(text, strings.Join(tokens, "")) {
			t.Fatalf("got %q", tokens)
		}
		for _, token := range tokens {
			_, body, _ := strings.Cut(token, "\r\n\r\n")
			if m, err := Parse([]byte(token), Flow{}); err == nil && string(m.Body) != body {
				t.Fatalf("the parser and the splitter disagree on the body of %q", token)
			}
		}
	})
}

func TestUnusableLengthEndsTheConnection(t *testing.T) {
	e := newEnd(t, TCP, loopback, true)
	for _, length := range []string{"-1", "65500", "70000", "0\r\nl: 5"} {
		conn := e.connect(t)
		head := changed("Length: 0", "Length: "+length)
		write(t, conn, head+plain)
		e.expect(t, head)
		if _, err := io.ReadAll(conn); err != nil && !isReset(err) {
			t.Errorf("length %q: %v", length, err)
		}
	}
	conn := e.connect(t)
	write(t, conn, strings.Repeat("a", maxMessage))
	if _, err := io.ReadAll(conn); err != nil && !isReset(err) || len(e.inbox) > 0 {
		t.Errorf("endless headers: %v, and %d messages", err, len(e.inbox))
	}
}

func isReset(err error) bool {
	var e net.Error
	return errors.As(err, &e) && !e.Timeout()
}

func TestReconnection(t *testing.T) {
	e, listener := newEnd(t, TCP, loopback, true), newEnd(t, TCP, loopback, true)
	conn := e.connect(t)
	write(t, conn, plain)
	flow := e.expect(t, plain)
	conn.Close()
	e.awaitStreams(t, 0)

	failed := make(chan bool, 1)
	e.Send(flow, []byte(plain), func() { failed <- true })
	if len(failed) == 0 {
		t.Fatal("a flow with nowhere to redial did not fail at once")
	}
	<-failed

	flow.Redial = listener.address
	e.Send(flow, []byte(plain), nil)
	e.Send(flow, []byte(plain), nil)
	if first, second := listener.expect(t, plain), listener.expect(t, plain); first != second {
		t.Errorf("two connections: %v and %v", first, second)
	}

	listener.Close()
	e.awaitStreams(t, 0)
	e.Send(flow, []byte(plain), func() { failed <- true })
	next(t, failed)
}

func TestPeerThatDoesNotReadHoldsUpNobodyElse(t *testing.T) {
	e, other := newEnd(t, TCP, loopback, true), newEnd(t, TCP, loopback, true)
	write(t, e.connect(t), plain)
	deaf := e.expect(t, plain)
	var failures atomic.Int32
	large := make([]byte, 60000)
	for sent := 0; failures.Load() == 0; sent++ {
		if sent == streamBacklog/2 {
			t.Fatalf("%d octets were taken", sent*len(large))
		}
		e.Send(deaf, large, func() { failures.Add(1) })
	}
	flow, _ := e.Flow(TCP, other.address)
	e.Send(flow, []byte(plain), nil)
	other.expect(t, plain)
}

func TestStrangersGetFewConnections(t *testing.T) {
	e := newEnd(t, TCP, loopback, false)
	first := e.connect(t)
	for range maxStrangers - 1 {
		e.connect(t)
	}
	e.awaitStreams(t, maxStrangers)
	if _, err := e.connect(t).Read(make([]byte, 1)); !errors.Is(err, io.EOF) {
		t.Fatalf("one more: %v", err)
	}
	first.Close()
	e.awaitStreams(t, maxStrangers-1)
	write(t, e.connect(t), plain)
	e.expect(t, plain)
}

// A pipe stands in for the connection, so that its deadlines pass in virtual time.
func TestSilentAndDeafConnectionsEnd(t *testing.T) {
	for _, c := range []struct {
		stranger, deaf bool
		want           time.Duration
	}{{true, false, strangerIdle}, {false, false, streamIdle}, {false, true, writeTimeout}} {
		synctest.Test(t, func(t *testing.T) {
			s, err := Listen(SocketOptions{})
			check(t, err)
			defer s.Close()
			near, far := net.Pipe()
			defer far.Close()
			flow, start, failed := Flow{Protocol: TCP, Remote: theirs}, time.Now(), false
			s.mu.Lock()
			s.open(flow, near, c.stranger)
			s.mu.Unlock()
			if c.deaf {
				s.Send(flow, []byte(plain), func() { failed = true })
			}
			s.wg.Wait()
			if got := time.Since(start); got != c.want || failed != c.deaf || len(s.streams)+s.strangers != 0 {
				t.Errorf("%+v: ended after %v; failed %t; %d streams", c, got, failed, len(s.streams))
			}
		})
	}
}

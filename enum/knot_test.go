package enum

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/tandem-gw/tandem/internal/testenv"
)

const knotConfig = `
server:
  rundir: %[1]s
  listen: %[2]v@%[3]d
  udp-workers: 1
  tcp-workers: 1
  background-workers: 1
log:
  - target: stderr
    any: info
database:
  storage: %[1]s
zone:
  - domain: e164.arpa
    file: %[1]s/zone
`

const knotZone = `
$TTL 60
e164.arpa. SOA ns.example. admin.example. 1 3600 600 86400 120
e164.arpa. NS  ns.example.
$ORIGIN 0.6.9.2.3.6.1.4.4.e164.arpa.
1.0.0 NAPTR 100 10 "u" "E2U+sip" "!^\\+44(.*)$!sip:\\1@example.com!" .
2.0.0 NAPTR 20 10 "u" "E2U+pstn:tel" "!^(.*)$!tel:\\1;npdi!" .
2.0.0 NAPTR 10 20 "U" "sip+E2U" "/^.*$/sip:a\\/b@example.com/i" .
2.0.0 NAPTR 10 10 "u" "E2U+sip" "!^.*$!sip:a\013\010b@example.com!" .
3.0.0 NAPTR 10 10 "" "" "" 1.0.0
4.0.0 CNAME 1.0.0
5.0.0 NAPTR 10 10 "" "" "" 5.0.0
6.0.0 TXT "no NAPTR here"
*.1   NAPTR 10 10 "u" "E2U+sip" "!^.*(...)$!sip:\\1@example.com!" .
`

// freePort returns a port on which nothing listens, at a loopback address of the test's own where
// the system has more than one.
func freePort(t *testing.T) netip.AddrPort {
	socket, err := net.ListenPacket("udp", fmt.Sprintf("127.%d.%d.53:0", 1+rand.N(250), rand.N(250)))
	if err != nil {
		socket, err = net.ListenPacket("udp", "127.0.0.1:0")
	}
	if err != nil {
		t.Fatal(err)
	}
	defer socket.Close()
	return netip.MustParseAddrPort(socket.LocalAddr().String())
}

func startKnot(t *testing.T, zone string) netip.AddrPort {
	program, dir, address := testenv.Program(t, "knotd", "knot"), t.TempDir(), freePort(t)
	config := filepath.Join(dir, "knot.conf")
	if err := errors.Join(
		os.WriteFile(config, fmt.Appendf(nil, knotConfig, dir, address.Addr(), address.Port()), 0o600),
		os.WriteFile(filepath.Join(dir, "zone"), []byte(zone), 0o600),
	); err != nil {
		t.Fatal(err)
	}
	knot := exec.CommandContext(t.Context(), program, "-c", config)
	log, _ := knot.StderrPipe()
	if err := knot.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = knot.Wait() })
	defer time.AfterFunc(30*time.Second, func() { _ = knot.Process.Kill() }).Stop()

	var said strings.Builder
	for lines := bufio.NewScanner(io.TeeReader(log, &said)); lines.Scan(); {
		if strings.Contains(said.String(), "] loaded") && strings.Contains(said.String(), "server started") {
			return address
		}
	}
	t.Fatalf("knotd did not start:\n%s", &said)
	return address
}

func TestKnot(t *testing.T) {
	zone, many := knotZone, []string{}
	for i := range 50 {
		many = append(many, fmt.Sprint("user", i))
		zone += ranked("7.0.0", i, 10, many[i]) + "\n"
	}
	knot := startKnot(t, zone)

	var mu sync.Mutex
	var truncated, largest int
	r := NewResolver(Options{
		// The first port is refused, and Knot refuses the first suffix.
		Servers:  []netip.AddrPort{freePort(t), knot},
		Suffixes: []string{"elsewhere.example", "e164.arpa"},
		Timeout:  time.Minute,
		Trace: func(sent bool, local, remote netip.AddrPort, wire []byte) {
			var m dns.Msg
			if err := m.Unpack(wire); err != nil || m.Response == sent || !local.IsValid() || !sent && remote != knot {
				t.Errorf("traced %v from %v to %v: %v", sent, local, remote, err)
			}
			mu.Lock()
			defer mu.Unlock()
			if largest = max(largest, len(wire)); m.Truncated {
				truncated++
			}
		},
	})
	defer r.Close()
	for e164, want := range map[string][]Target{
		"+441632960001": sipTargets("1632960001"),
		"+441632960002": {{"sip:a/b@example.com", SIP}, {"tel:+441632960002;npdi", PSTN}},
		"+441632960003": sipTargets("1632960003"),
		"+441632960004": sipTargets("1632960004"),
		"+441632960007": sipTargets(many...),
		"+441632960123": sipTargets("123"),
	} {
		if got := <-begin(r, e164); got.err != nil || !slices.Equal(got.targets, want) {
			t.Errorf("%s: got %v, %v; want %v", e164, got.targets, got.err, want)
		}
	}
	if truncated == 0 || largest <= udpSize {
		t.Errorf("%d replies were truncated, and the largest had %d octets", truncated, largest)
	}

	plain := NewResolver(Options{Servers: []netip.AddrPort{knot}, Timeout: time.Minute})
	defer plain.Close()
	for _, e164 := range []string{"+441632960005", "+441632960006", "+441632960009"} {
		if got := <-begin(plain, e164); got.err != nil || got.targets != nil {
			t.Errorf("%s: got %v, %v; want a miss", e164, got.targets, got.err)
		}
		if len(begin(plain, e164)) == 0 {
			t.Errorf("%s: the miss was not remembered", e164)
		}
	}
}

func TestRefusedPortIsNotWaitedFor(t *testing.T) {
	r := NewResolver(Options{Servers: []netip.AddrPort{freePort(t)}, Timeout: 30 * time.Second})
	defer r.Close()
	if got := <-begin(r, number); got.err == nil || errors.Is(got.err, errTimeout) {
		t.Errorf("got %v, %v", got.targets, got.err)
	}
}

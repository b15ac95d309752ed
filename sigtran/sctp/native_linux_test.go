package sctp_test

import (
	"bytes"
	"context"
	"log/slog"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/internal/testenv"
	"github.com/tandem-gw/tandem/sigtran/sctp"
)

// role tells a copy of the test binary which part of a test it plays.
const role = "TANDEM_SCTP_TEST_ROLE"

func TestTheChoiceOfSCTPIsLogged(t *testing.T) {
	var log bytes.Buffer
	o := optionsFor(t, sctp.Native)
	o.Log = slog.New(slog.NewTextHandler(&log, nil))
	connect(t, loopback4, o)
	want := "using user-space SCTP over raw IP"
	if sctp.KernelHasSCTP() {
		want = "using the kernel's SCTP"
	}
	if strings.Count(log.String(), want) != 2 || strings.Count(log.String(), "\n") != 2 {
		t.Errorf("want each end to say %q, got:\n%s", want, &log)
	}
}

func TestNeitherKernelNorPrivilege(t *testing.T) {
	if sctp.KernelHasSCTP() {
		check(t, sctp.Check(sctp.Native)) // no privilege is needed
		return
	}
	if sctp.Check(sctp.Native) == nil && os.Getenv(role) == "" {
		runAsNobody(t)
		return
	}
	_, listenErr := sctp.Listen(loopback4, sctp.Options{})
	_, dialErr := sctp.Dial(t.Context(), netip.MustParseAddrPort("127.0.0.1:1"), sctp.Options{})
	for _, err := range []error{sctp.Check(sctp.Native), listenErr, dialErr} {
		wantError(t, err, sctp.ErrUnavailable)
		wantText(t, err, "load the sctp module", "CAP_NET_RAW", "sctp-udp", "tcp")
	}
	client, server := connect(t, loopback4, optionsFor(t, sctp.UDP))
	carry(t, client, server)
}

func runAsNobody(t *testing.T) {
	if os.Geteuid() != 0 {
		testenv.Missing(t, "root, to drop the right to raw sockets")
	}
	dir, err := os.MkdirTemp("", "sctp") // t.TempDir is closed to other users
	check(t, err)
	defer os.RemoveAll(dir)
	self, err := os.ReadFile("/proc/self/exe")
	check(t, err)
	binary := filepath.Join(dir, "test")
	check(t, os.WriteFile(binary, self, 0o700))
	check(t, os.Chmod(binary, 0o755))
	check(t, os.Chmod(dir, 0o755))
	cmd := exec.CommandContext(t.Context(), binary, "-test.run=^"+t.Name()+"$")
	cmd.Dir, cmd.Env = dir, []string{role + "=nobody"}
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 65534, Gid: 65534}}
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v:\n%s", err, out)
	}
}

// The lab's two machines, and the ports that they use.
var (
	guestServer = netip.MustParseAddrPort("192.0.2.2:2905")
	hostServer  = netip.MustParseAddrPort("192.0.2.1:2905")
	hostUnused  = netip.MustParseAddrPort("192.0.2.1:2906")
)

// TestAgainstLinux boots a guest that has kernel SCTP. In it, the other tests run on the kernel
// path; then the guest's kernel and user space outside it talk to each other.
func TestAgainstLinux(t *testing.T) {
	switch os.Getenv(role) {
	case "guest":
		playGuest(t)
	case "host":
		playHost(t)
	default:
		bootLab(t)
	}
}

func bootLab(t *testing.T) {
	testenv.Program(t, "linux.uml", "user-mode-linux")
	if os.Geteuid() != 0 {
		testenv.Missing(t, "root, to boot the guest")
	}
	// A binary of its own, since the guest is too small and slow for the race detector.
	binary := filepath.Join(t.TempDir(), "test")
	build := exec.CommandContext(t.Context(), "go", "test", "-c", "-race=false", "-o", binary)
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v:\n%s", err, out)
	}
	const guest = `echo 9899 >/proc/sys/net/sctp/udp_port &&
		"$TEST" -test.v -test.skip 'AgainstLinux|Test/udp|Test/tcp|Test/./udp|Test/./tcp' &&
		` + role + `=guest "$TEST" -test.v -test.run TestAgainstLinux
		echo $? >"$LAB_DIR/status"`
	const host = role + `=host "$TEST" -test.v -test.run TestAgainstLinux ||
			{ sleep 1; exit 1; } # time for the guest to tell its side
		until [ -s "$LAB_DIR/status" ]; do sleep 0.05; done
		exit "$(cat "$LAB_DIR/status")"`
	define := "TEST='" + binary + "'\n"
	lab := exec.CommandContext(t.Context(), filepath.Join(testenv.Root(t), "testbed/lab/kernel-sctp"),
		"--port", "2905", "--guest", define+guest, "--", "sh", "-c", define+host)
	out, err := lab.CombinedOutput()
	if lab.ProcessState.ExitCode() == 77 {
		testenv.Missing(t, "a machine that can run the lab: "+string(out))
	}
	t.Logf("%s", out)
	check(t, err)
}

// talk sends traffic one way and then back, and ends gracefully on the side that began.
func talk(t *testing.T, c sctp.Conn, begins bool) {
	t.Helper()
	const streams = 10 // the lesser of what the two ends ask for
	if c.Streams() != streams {
		t.Fatalf("%d streams, want %d", c.Streams(), streams)
	}
	batch := traffic(streams)
	if begins {
		check(t, c.Send(batch))
		expect(t, c, batch)
		expectCounted(t, c, len(batch))
	} else {
		expect(t, c, batch)
		check(t, c.Send(batch))
		wantText(t, receiveError(c), "EOF")
	}
	check(t, c.Close())
}

// expectCounted checks that a connection knows of so many pieces of data, at least, that it sent once.
func expectCounted(t *testing.T, c sctp.Conn, least int) {
	t.Helper()
	if sent, repeated, ok := sctp.Losses(c); !ok || sent < repeated+uint64(least) {
		t.Errorf("%d pieces of data and %d repeats are counted (%v), want %d first sendings", sent, repeated, ok, least)
	}
}

func TestLossesAreCountedUntilTheEnd(t *testing.T) {
	onEveryTransport(t, func(t *testing.T, o sctp.Options) {
		client, server := connect(t, loopback4, o)
		carry(t, client, server)
		expectCounted(t, client, 1)
		check(t, client.Close())
		if _, _, ok := sctp.Losses(client); ok {
			t.Error("a closed connection still counts")
		}
	})
}

func playGuest(t *testing.T) {
	if !sctp.KernelHasSCTP() {
		t.Fatal("the guest has no kernel SCTP")
	}
	o := sctp.Options{PPID: 3, Streams: 10, Heartbeat: 50 * time.Millisecond}
	l := listen(t, netip.MustParseAddrPort("0.0.0.0:2905"), o) // lists all its addresses
	talk(t, accept(t, l), false)                               // raw IP
	talk(t, accept(t, l), false)                               // UDP

	ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
	defer cancel()
	_, err := sctp.Dial(ctx, hostUnused, o)
	wantError(t, err, context.DeadlineExceeded) // the host's raw socket saw it, and kept quiet
	_, err = sctp.Dial(t.Context(), netip.MustParseAddrPort("127.0.0.1:2906"), o)
	wantError(t, err, syscall.ECONNREFUSED)
	talk(t, dial(t, hostServer, o), true)

	old := accept(t, l)
	check(t, old.Send(traffic(1)[:1]))
	wantText(t, receiveError(old), "restarted")
	check(t, old.Close())

	live, dead := accept(t, l), accept(t, l)
	wantError(t, receiveError(dead), syscall.ETIMEDOUT)
	talk(t, live, true)
}

func playHost(t *testing.T) {
	// Outside the guest it is user space, unless this machine's kernel has SCTP too.
	o := sctp.Options{PPID: 3, Heartbeat: 500 * time.Millisecond}
	tunnel := o
	tunnel.Transport = sctp.UDP
	l := listen(t, hostServer, o)
	talk(t, dial(t, guestServer, o), true)
	talk(t, dial(t, guestServer, tunnel), true)
	talk(t, accept(t, l), false)

	again := tunnel
	again.UDPPort = 9899 // Linux refuses a restart from another UDP port
	before := dial(t, guestServer, again)
	expect(t, before, traffic(1)[:1])
	again.Local = before.LocalAddr()
	sctp.Crash(before)
	wantText(t, receiveError(dial(t, guestServer, again)), "EOF")

	// While the guest waits for a dead peer, a live one must outlast many heartbeats each way.
	live := dial(t, guestServer, o)
	sctp.Crash(dial(t, guestServer, tunnel))
	talk(t, live, false)
}

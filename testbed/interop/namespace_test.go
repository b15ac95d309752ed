//go:build linux

package interop

import (
	"fmt"
	"io"
	"net"
	"net/netip"
	"net/url"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/tandem-gw/tandem/internal/testenv"
)

// A host is a network namespace. It has no name, so it goes with its last process.
type host struct {
	t      *testing.T
	holder int // a process or a thread that is in it
}

// enterNetwork moves the test's own goroutine to a new namespace, with a bridge that has these addresses
// and leads nowhere else. The sockets and the processes that the goroutine makes are then there.
func enterNetwork(t *testing.T, addresses ...netip.Addr) host {
	testenv.Program(t, "ip", "iproute2")
	runtime.LockOSThread()
	home := must(os.Open("/proc/thread-self/ns/net"))
	if err := unix.Unshare(unix.CLONE_NEWNET); err != nil {
		runtime.UnlockOSThread()
		testenv.Missing(t, "root, to make network namespaces")
	}
	t.Cleanup(func() { // the thread must live on, since other tests' processes would end with it
		check(t, unix.Setns(int(home.Fd()), unix.CLONE_NEWNET))
		runtime.UnlockOSThread()
		home.Close()
	})
	lan := host{t, unix.Gettid()}
	lan.run("ip link set lo up")
	lan.run("ip link add lan up address %s type bridge", bridgeMAC)
	for _, address := range addresses {
		lan.run("ip address add %s/24 dev lan", address)
	}
	return lan
}

const bridgeMAC = "02:00:00:00:00:01"

// plug adds a host, whose eth0 is on the bridge of another.
func plug(lan host, address netip.Addr) host {
	holder := start(lan.t, testenv.Program(lan.t, "unshare", "util-linux"), "--net", "sh", "-c", "echo made; exec sleep infinity")
	holder.awaitOutput("made")
	h := host{lan.t, holder.cmd.Process.Pid}
	lan.run("ip link add to%d up master lan type veth peer name eth0 netns %[1]d", h.holder)
	h.run("ip link set lo up")
	h.run("ip link set eth0 up")
	h.run("ip address add %s/24 dev eth0", address)
	return h
}

func (h host) entering(args ...string) []string {
	return append([]string{"--net", "--target", strconv.Itoa(h.holder)}, args...)
}

func (h host) start(args ...string) *process {
	p := start(h.t, "nsenter", h.entering(args...)...)
	p.name = args[0]
	return p
}

func (h host) try(format string, args ...any) (string, error) {
	cmd := exec.Command("nsenter", h.entering(strings.Fields(fmt.Sprintf(format, args...))...)...)
	cmd.Env = []string{"PATH=" + os.Getenv("PATH") + ":/usr/sbin"}
	out, err := cmd.CombinedOutput()
	return string(out), err
}

func (h host) run(format string, args ...any) string {
	h.t.Helper()
	out, err := h.try(format, args...)
	if err != nil {
		h.t.Fatalf("%s: %v: %s", fmt.Sprintf(format, args...), err, out)
	}
	return out
}

// cut silently drops all that passes between a host and an address, until mend.
func (h host) cut(from netip.Addr) {
	testenv.Program(h.t, "nft", "nftables")
	h.run(`nft add table ip cut ; add chain ip cut in { type filter hook input priority 0 ; } ; add rule ip cut in ip saddr %s drop ;
		add chain ip cut out { type filter hook output priority 0 ; } ; add rule ip cut out ip daddr %[1]s drop`, from)
}

func (h host) mend() { h.run("nft delete table ip cut") }

// exposeDatabase puts a test's PostgreSQL, which has only a Unix socket, where a cut can reach it.
func exposeDatabase(t *testing.T, local string, at netip.Addr) string {
	u := must(url.Parse(local))
	socket := u.Query().Get("host") + "/.s.PGSQL.5432"
	u.Host, u.RawQuery = netip.AddrPortFrom(at, 5432).String(), "sslmode=disable"
	listener := must(net.Listen("tcp", u.Host))
	t.Cleanup(func() { listener.Close() })
	pass := func(to, from net.Conn) {
		_, _ = io.Copy(to, from) // either end may be killed
		to.Close()
	}
	go func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			if server, err := net.Dial("unix", socket); err == nil {
				go pass(client, server)
				go pass(server, client)
			}
		}
	}()
	return u.String()
}

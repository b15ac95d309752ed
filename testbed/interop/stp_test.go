//go:build linux

package interop

import (
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tandem-gw/tandem/internal/testenv"
)

// The lab's two machines, which are alone in a network namespace.
var outside, guest = netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("192.0.2.2")

// labVariable names the folder that both machines can write to. It is set only in the lab.
const labVariable = "LAB_DIR"

// guestScript runs the transfer point, and a gateway for as long as its configuration exists.
const guestScript = `
osmo-stp -c testdata/osmo-stp.cfg &
cd "$LAB_DIR"
until [ -e tandem.yaml ]; do sleep 0.1; done
"$binary" run 2>tandem.log &
while [ -e tandem.yaml ]; do sleep 0.1; done
cat /proc/net/sctp/assocs >associations
kill $!
wait $!
echo $? >status
sleep infinity`

// What the log says of each SCTP.
const kernelSCTP, userSpaceSCTP = "using the kernel's SCTP", "using user-space SCTP over raw IP"

// TestCallsThroughOsmoSTP boots a guest Linux, and runs again beside it:
//
//	phone ─ Tandem ─ user-space SCTP ─┤ osmo-stp ─ kernel SCTP ─ Tandem ├─ phone
//	                                  └──────────── the guest ──────────┘
func TestCallsThroughOsmoSTP(t *testing.T) {
	if dir := os.Getenv(labVariable); dir != "" {
		callThroughSTP(t, dir)
		return
	}
	t.Parallel()
	rerunBesideGuest(t, guestScript, "--port", "2905")
}

// rerunBesideGuest boots a guest Linux that runs a script, and runs the test again beside it.
func rerunBesideGuest(t *testing.T, script string, flags ...string) {
	testenv.Program(t, "osmo-stp", "osmo-stp")
	lab := exec.Command(filepath.Join(testenv.Root(t), "testbed/lab/kernel-sctp"), append(flags,
		"--guest", "binary='"+tandemPath(t)+"'"+script,
		"--", must(os.Executable()), "-test.v", "-test.run=^"+strings.ReplaceAll(t.Name(), "/", "$/^")+"$")...)
	out, err := lab.CombinedOutput()
	const cannotRunHere = 77
	if lab.ProcessState.ExitCode() == cannotRunHere {
		testenv.Missing(t, "a machine that can run the lab: "+string(out))
	}
	if err != nil || !strings.Contains(string(out), "--- PASS: "+t.Name()) {
		t.Fatalf("%v:\n%s", err, out)
	}
}

func callThroughSTP(t *testing.T, dir string) {
	a, b := facing(outside, guest)
	a.Link = "connect: 192.0.2.2:2905, local: 192.0.2.1:2906, routing_context: 10"
	b.Link = "connect: 192.0.2.2:2905, local: 192.0.2.2:2907, routing_context: 20"
	b.Peer = netip.AddrPortFrom(outside, peerPort+2)
	phoneA, phoneB := startPhone(t, a.Peer, a.sip()), startPhone(t, b.Peer, b.sip())
	guestLog := filepath.Join(dir, "tandem.log")
	t.Cleanup(func() { t.Logf("the gateway in the guest printed:\n%s", read(guestLog)) })

	near := startTandem(t, a)
	near.awaitOutput(`"active":true`)
	configuration := filepath.Join(dir, "tandem.yaml")
	check(t, os.Rename(write(t, dir, "draft", b.text()), configuration))
	eventually(t, "link in the guest", func() bool { return strings.Contains(read(guestLog), `"active":true`) })
	awaitTrunk(phoneA)
	awaitTrunk(phoneB)
	converse(t, phoneA, phoneB)
	converse(t, phoneB, phoneA)

	check(t, os.Remove(configuration))
	status := filepath.Join(dir, "status")
	eventually(t, "exit in the guest", func() bool { return read(status) != "" })
	if got := strings.TrimSpace(read(status)); got != "0" {
		t.Errorf("the gateway in the guest exited with %s", got)
	}
	near.finish()

	expectSCTP(t, read(guestLog), kernelSCTP)
	// The kernel lists both ends of the guest's own association, and one of the other's.
	if table := read(filepath.Join(dir, "associations")); strings.Count(table, " 2907 ") != 2 || strings.Count(table, " 2906 ") != 1 {
		t.Errorf("the guest's kernel has these associations:\n%s", table)
	}
	if _, err := os.Stat("/proc/net/sctp"); err == nil {
		expectSCTP(t, near.output(), kernelSCTP) // where there is one, raw IP cannot be used
	} else {
		expectSCTP(t, near.output(), userSpaceSCTP)
	}
}

// expectSCTP checks that a gateway made one association, and with which implementation.
func expectSCTP(t *testing.T, log, want string) {
	t.Helper()
	if !strings.Contains(log, want) || strings.Count(log, kernelSCTP)+strings.Count(log, userSpaceSCTP) != 1 {
		t.Errorf("want one association %s, and the log is:\n%s", want, log)
	}
}

//go:build linux

package interop

import (
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// twoPathsScript puts the transfer point in a network namespace of the guest, behind two cables.
// It runs two gateways, pulls the first cable out at the far end when told to, and stops when told to.
const twoPathsScript = `
set -e
busybox insmod /usr/lib/uml/modules/"$(uname -r)"/kernel/drivers/net/veth.ko
unshare --net sleep infinity &
far=$!
until [ "$(readlink /proc/$far/ns/net)" != "$(readlink /proc/self/ns/net)" ]; do sleep 0.05; done
there() { nsenter --target $far --net "$@"; }
there ip link set lo up
for n in 1 5; do
	ip link add near$n type veth peer name far$n netns $far
	ip addr add 203.0.113.$n/30 dev near$n
	ip link set near$n up
	there ip addr add 203.0.113.$((n + 1))/30 dev far$n
	there ip link set far$n up
done
there osmo-stp -c testdata/osmo-stp-two-paths.cfg &
cd "$LAB_DIR"
await() { until [ -e "$1" ]; do sleep 0.1; done; }
await b.yaml
"$binary" run -c a.yaml 2>a.log &
a=$!
"$binary" run -c b.yaml 2>b.log &
b=$!
await cut
cat /proc/net/sctp/assocs >before
there ip link set far1 down
mv before associations
await finish
kill $a $b
wait $a $b
echo stopped >status
sleep infinity`

// TestCallOutlivesTheCutOfAPath boots a guest Linux, and runs again beside it:
//
//	phone ─┤ Tandem ═ two paths ═ osmo-stp ═ the same two ═ Tandem ├─ phone
//	       └────────────────────── the guest ──────────────────────┘
func TestCallOutlivesTheCutOfAPath(t *testing.T) {
	if dir := os.Getenv(labVariable); dir != "" {
		callAcrossACut(t, dir)
		return
	}
	t.Parallel()
	rerunBesideGuest(t, twoPathsScript, "--timeout", "240")
}

func callAcrossACut(t *testing.T, dir string) {
	a, b := facing(guest, netip.MustParseAddr("198.51.100.2"))
	a.Peer, b.Peer = netip.AddrPortFrom(outside, peerPort), netip.AddrPortFrom(b.Host.Prev(), peerPort)
	const paths = "connect: [203.0.113.2, 203.0.113.6], "
	a.Link = paths + `local: ["203.0.113.1:2906", 203.0.113.5], routing_context: 10, traffic_mode: override`
	b.Link = paths + `local: "0.0.0.0:2907", routing_context: 20, traffic_mode: load-share` // it finds its addresses
	phoneA, phoneB := startPhone(t, a.Peer, a.sip()), startPhone(t, b.Peer, b.sip())
	file := func(name string) string { return read(filepath.Join(dir, name)) }
	t.Cleanup(func() { t.Logf("the gateways printed:\n%s\n%s", file("a.log"), file("b.log")) })
	write(t, dir, "a.yaml", "data_dir: /dev/shm/a\n"+a.text())
	check(t, os.Rename(write(t, dir, "draft", "data_dir: /dev/shm/b\n"+b.text()), filepath.Join(dir, "b.yaml")))
	for _, log := range []string{"a.log", "b.log"} {
		eventually(t, "active link in "+log, func() bool { return strings.Contains(file(log), `"active":true`) })
	}
	awaitTrunk(phoneA)
	awaitTrunk(phoneB)

	call := phoneA.dial(subscriber)
	phoneB.pickUp(phoneB.expect("INVITE"))
	relay := phoneA.expectAnswer(call)

	write(t, dir, "cut", "")
	eventually(t, "cut", func() bool { return file("associations") != "" })
	table := file("associations")
	if strings.Count(table, "<-> *203.0.113.2 203.0.113.6") != 2 || strings.Count(table, "203.0.113.5") != 2 {
		t.Errorf("want two associations with both paths, and the one that is cut in use:\n%s", table)
	}
	expectHeard(t, phoneA.handset, relay, phoneB.handset, sim.MuLaw, 440)
	call.Request("BYE", nothing)
	phoneA.expect("200")
	phoneB.expectBye()
	converse(t, phoneB, phoneA)

	for _, log := range []string{file("a.log"), file("b.log")} {
		expectSCTP(t, log, kernelSCTP)
		if strings.Contains(log, `"active":false`) {
			t.Error("a link went down")
		}
	}
	write(t, dir, "finish", "")
	eventually(t, "clean exit in the guest", func() bool { return file("status") != "" })
}

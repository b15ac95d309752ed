package media

import (
	"fmt"
	"net/netip"
	"os"
	"runtime"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

func TestCloseLeavesNoDescriptor(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(8)) // for several pollers
	count := func() int { return len(must(os.ReadDir("/proc/self/fd"))) }
	count() // Go's own poller opens its descriptors at first use
	before, goroutines := count(), runtime.NumGoroutine()

	relay := must(NewRelay(Options{ownLoopback(), 20000, 29999, 0}))
	for range 100 {
		port := must(relay.Allocate())
		port.Play(Ringing("1"))
		_, _ = relay.Open(port.Local())
		must(relay.Allocate()).Release()
	}
	if started := runtime.NumGoroutine() - goroutines; started > 5 {
		t.Errorf("%d goroutines for 100 ports, want 4 pollers and a metronome", started)
	}
	_ = relay.Close()
	_, _ = NewRelay(Options{})
	if after := count(); after != before {
		t.Errorf("%d descriptors before, %d after", before, after)
	}
}

func TestPacketsAllocateNothing(t *testing.T) {
	relay := startRelay(t, "native", ownLoopback())
	a, b := newPhone(t, relay.options.Address), newPhone(t, relay.options.Address)
	forA, _ := join(relay, a, b)
	data := packet(0xb1, 0, 9, 9, 9, 9, 0xbe, 0xde, 0, 1, 0x10, 9, 0, 0, 1, 2, 0, 2)
	_ = b.conn.SetReadDeadline(time.Now().Add(time.Minute))
	if allocations := testing.AllocsPerRun(100, func() {
		a.send(forA.Local(), data)
		must(b.conn.Read(b.buffer[:]))
	}); allocations > 0 {
		t.Errorf("%v allocations a packet", allocations)
	}
}

func TestPacketsAreMarked(t *testing.T) {
	for kind, network := range networks {
		relay := must(newRelay(Options{ownLoopback(), 20000, 29999, ExpeditedForwarding}, must(network())))
		far, port := newPhone(t, relay.options.Address), must(relay.Allocate())
		_ = must(far.conn.SyscallConn()).Control(func(fd uintptr) { _ = unix.SetsockoptInt(int(fd), unix.IPPROTO_IP, unix.IP_RECVTOS, 1) })
		port.SetStream(far.stream())
		port.Play(Beep())
		control := make([]byte, 64)
		_ = far.conn.SetReadDeadline(time.Now().Add(time.Minute))
		_, size, _, _, err := far.conn.ReadMsgUDP(far.buffer[:], control)
		if messages := must(unix.ParseSocketControlMessage(control[:size])); len(messages) != 1 || messages[0].Data[0] != 0xb8 {
			t.Errorf("%s: %v, %v", kind, messages, err)
		}
		_ = relay.Close()
	}
}

func cpuTime(who int) time.Duration {
	var usage unix.Rusage
	_ = unix.Getrusage(who, &usage)
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// BenchmarkPacket sends calls' packets at their real pace, so its figure is cpu-ns/packet: what
// the process used, less the thread that plays the far ends.
func BenchmarkPacket(b *testing.B) {
	for _, calls := range []int{20, 200, 500} {
		for kind := range networks {
			b.Run(fmt.Sprintf("%s/%d calls", kind, calls), func(b *testing.B) { benchmarkCalls(b, kind, calls) })
		}
	}
}

func benchmarkCalls(b *testing.B, kind string, calls int) {
	relay := startRelay(b, kind, ownLoopback())
	far, address, err := bindUDP(netip.AddrPortFrom(relay.options.Address, 0))
	if err != nil {
		b.Fatal(err)
	}
	defer unix.Close(far)
	var targets []unix.Sockaddr
	for range calls {
		pair := [2]*Port{must(relay.Allocate()), must(relay.Allocate())}
		for i, port := range pair {
			port.SetStream(Stream{Remote: address, Codec: PCMA, PayloadType: 8})
			port.Hear(pair[1-i])
			targets = append(targets, &unix.SockaddrInet4{Addr: address.Addr().As4(), Port: int(port.Local().Port())})
		}
	}

	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	relayTime := func() time.Duration { return cpuTime(unix.RUSAGE_SELF) - cpuTime(unix.RUSAGE_THREAD) }
	data, buffer := voice(8, 1, 0).bytes(), make([]byte, bufferSize)
	start, before, sent, heard := time.Now(), relayTime(), 0, 0
	for b.Loop() {
		for due := start.Add(20 * time.Millisecond * time.Duration(sent) / time.Duration(len(targets))); time.Now().Before(due); {
			if _, err := unix.Read(far, buffer); err == nil {
				heard++
			}
		}
		round := sent / len(targets)
		data[2], data[3] = byte(round>>8), byte(round)
		_ = unix.Sendto(far, data, 0, targets[sent%len(targets)])
		sent++
	}
	b.ReportMetric(float64(relayTime()-before)/float64(sent), "cpu-ns/packet")
	b.ReportMetric(100*float64(heard)/float64(sent), "%heard")
	b.ReportMetric(0, "ns/op")
}

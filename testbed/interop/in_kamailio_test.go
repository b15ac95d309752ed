//go:build linux

package interop

import (
	"net"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/internal/testenv"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/tcap"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// A kamailio runs the example configuration as it is shipped, and records its SIP.
type kamailio struct {
	*process
	dir string
}

func startKamailio(t *testing.T, s setup) *kamailio {
	t.Helper()
	program, dir := testenv.Program(t, "kamailio", "kamailio"), t.TempDir()
	k := &kamailio{start(t, program, "-DD", "-E", "-T", "-Y", dir,
		"-f", filepath.Join(testenv.Root(t), "deploy/examples/kamailio-ipscp.cfg"),
		"-A", "LISTEN=udp:"+s.Peer.String(), "-A", "TANDEM="+s.Host.String(),
		"--loadmodule=sipdump.so", "--modparam=sipdump:enable:i:1", "--modparam=sipdump:mode:i:4", "--modparam=sipdump:folder:s:"+dir,
	), dir}
	t.Cleanup(k.stop)
	k.ping(s, "ready")
	return k
}

// ping repeats a request from the gateway's address until it has been answered.
func (k *kamailio) ping(s setup, callID string) {
	k.t.Helper()
	socket, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(s.Host, 0)))
	check(k.t, err)
	defer socket.Close()
	prober := sim.Phone{
		Address: socket.LocalAddr().(*net.UDPAddr).AddrPort(), Protocol: sipua.UDP,
		Send: func(data []byte) { must(socket.WriteToUDPAddrPort(data, s.Peer)) },
	}
	d := prober.NewCall("sip:"+s.Host.String(), "sip:"+s.Peer.String())
	d.CallID = callID
	eventually(k.t, "response from Kamailio", func() bool {
		d.Request(sipua.OPTIONS, nothing)
		check(k.t, socket.SetReadDeadline(time.Now().Add(50*time.Millisecond)))
		_, err := socket.Read(make([]byte, 1500))
		return err == nil
	})
}

// stop lets the main process end its children, which a kill would leave behind.
func (k *kamailio) stop() {
	_ = k.cmd.Process.Signal(syscall.SIGTERM) // it may have ended
	select {
	case <-k.done:
	case <-time.After(patience):
	}
}

// capture names the file to which it adds each message, a little later and in order.
func (k *kamailio) capture() string {
	return strings.Join(must(filepath.Glob(filepath.Join(k.dir, "*.pcap"))), "")
}

// awaitAcks waits until it has got or sent so many.
func (k *kamailio) awaitAcks(count int) {
	k.t.Helper()
	eventually(k.t, "ACK through Kamailio", func() bool { return strings.Count(read(k.capture()), "ACK sip:") >= count })
}

// judge returns the SIP of the calls.
func (k *kamailio) judge(s setup) []packet {
	k.t.Helper()
	const mark = "the-calls-have-ended"
	k.ping(s, mark)
	eventually(k.t, "capture from Kamailio", func() bool { return strings.Contains(read(k.capture()), mark) })
	k.stop()
	return slices.DeleteFunc(soundPackets(k.t, k.capture()), func(p packet) bool { return p.get("sip.CSeq.method") == string(sipua.OPTIONS) })
}

func TestKamailioRedirects(t *testing.T) {
	t.Parallel()
	s, log := behindSwitch(), recordSignalling(t)
	server, gateway := startKamailio(t, s), runTandem(t, s.Host, withTriggers(s))
	x := startSSP(t, s.Circuits, log)
	for _, p := range []inap.Protocol{inap.CS1, inap.CAP2} {
		x.trigger(p, translateKey)
		x.expectTCAP("End: Connect " + firstTarget)
	}
	gateway.finish()
	expectOperations(t, log.judge(t), "0 20", "0 20")
	expectSIP(t, server.judge(s), "INVITE", "302 INVITE", "ACK")
}

func TestKamailioForksSeriallyOnBusy(t *testing.T) {
	t.Parallel()
	s, log := behindSwitch(), recordSignalling(t)
	server, gateway := startKamailio(t, s), runTandem(t, s.Host, withTriggers(s))
	x := startSSP(t, s.Circuits, log)
	reachSecondTarget := func(p inap.Protocol, calls int) {
		x.trigger(p, huntKey)
		x.expectTCAP("Continue: RequestReportBCSMEvent, Connect " + firstTarget)
		x.report(tcap.Continue, inap.EventReportBCSM{Type: inap.OCalledPartyBusy, Leg: inap.CalledLeg, Cause: isup.Cause{Value: 17}})
		x.expectTCAP("Continue: RequestReportBCSMEvent, Connect " + secondTarget)
		x.report(tcap.Continue, inap.EventReportBCSM{Type: inap.OAnswer, Leg: inap.CalledLeg, Notification: true})
		server.awaitAcks(3 * calls) // its own for the 486, and the gateway's for the 200, in and out
	}

	reachSecondTarget(inap.CS1, 1)
	x.report(tcap.Continue, inap.EventReportBCSM{Type: inap.ODisconnect, Leg: inap.CalledLeg, Cause: isup.Cause{Value: 31}})
	x.expectTCAP("End: ReleaseCall cause 31")

	reachSecondTarget(inap.CAP3, 2)
	x.report(tcap.End, inap.EventReportBCSM{Type: inap.ODisconnect, Leg: inap.CallingLeg, Notification: true})

	gateway.finish()
	expectOperations(t, log.judge(t), "0 23 20 24 23 20 24 24 22", "0 23 20 24 23 20 24 24")
	sip := server.judge(s)
	expectSIP(t, sip, "INVITE", "100 INVITE", "486 INVITE", "200 INVITE", "ACK", "BYE", "200 BYE")
	// Each BYE came in and went out. Had one been lost, Tandem would have sent the other party's too.
	byes := slices.DeleteFunc(sip, func(p packet) bool { return p.get("sip.Method") != string(sipua.BYE) })
	if dialogs := slices.Compact(values(byes, "sip.from.tag")); len(byes) < 4 || len(dialogs) != 2 {
		t.Errorf("%d BYEs, from the parties %v", len(byes), dialogs)
	}
}

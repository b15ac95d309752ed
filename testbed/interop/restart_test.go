//go:build linux

package interop

import (
	"bytes"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

func TestACallOutlastsTheProcess(t *testing.T) {
	t.Parallel()
	dir, s := t.TempDir(), behindSwitch()
	configuration := fmt.Sprintf("%s\ndata_dir: %q\nstore: {node: london}\n", s.text(), dir)
	g, x, p := runTandem(t, s.Host, configuration), startSwitch(t, s.Circuits), startPhone(t, s.Peer, s.sip())
	call := p.dial(subscriber)
	cic := x.expectIAM()
	x.answer(cic)
	relay := p.expectAnswer(call)
	port := circuitZero + 2*uint16(cic)
	line := newHandset(t, netip.AddrPortFrom(s.Circuits, port))
	eventually(t, "call in the journal", func() bool { return strings.Count(read(dir+"/journal"), call.CallID) >= 2 })

	for i, signal := range []syscall.Signal{syscall.SIGKILL, syscall.SIGUSR2} {
		g.signal(signal)
		<-g.done
		stopped := time.Now()
		g = runTandem(t, s.Host, configuration)
		expectHeard(t, p.handset, relay, line, sim.ALaw, 440*(i+1))
		t.Logf("ten packets of voice had crossed %v after %v", time.Since(stopped), signal)
		expectHeard(t, line, netip.AddrPortFrom(s.Host, port), p.handset, sim.MuLaw, 440*(2-i))
	}

	g.awaitReadiness(http.StatusOK)
	x.hangUp(cic, normalClearing)
	for m := p.next(); ; m = p.next() { // the refresh of a restored session may come first
		if m.Method == sipua.BYE {
			p.Respond(m, 200)
			break
		}
		if m.Method == sipua.INVITE {
			p.Send(m.Response(200, "", p.description()))
		}
	}
	g.finish()
	if got := strings.Join(storedRecords(t, dir, ""), "\n"); got != "london sip>trunk 16 callee" {
		t.Errorf("the records are %q", got)
	}
}

// nextOnStream reads one SIP message.
func nextOnStream(t *testing.T, conn net.Conn) *sipua.Message {
	t.Helper()
	check(t, conn.SetDeadline(time.Now().Add(patience)))
	var data []byte
	for octet := make([]byte, 1); !bytes.HasSuffix(data, []byte("\r\n\r\n")); data = append(data, octet...) {
		must(conn.Read(octet))
	}
	body := make([]byte, must(strconv.Atoi(string(regexp.MustCompile(`Content-Length: (\d+)`).FindSubmatch(data)[1]))))
	must(io.ReadFull(conn, body))
	return must(sipua.Parse(append(data, body...), sipua.Flow{Protocol: sipua.TCP}))
}

func TestAKeptDialogConnectsAgain(t *testing.T) {
	t.Parallel()
	s := behindSwitch()
	s.Transport = "tcp"
	listener := must(net.ListenTCP("tcp", net.TCPAddrFromAddrPort(s.Peer)))
	defer listener.Close()
	check(t, listener.SetDeadline(time.Now().Add(2*patience)))
	configuration := fmt.Sprintf("%s\ndata_dir: %q\n", s.text(), t.TempDir())
	first := &tandem{start(t, tandemPath(t), "run", "--keep-calls", "-c", write(t, t.TempDir(), "tandem.yaml", configuration)), s.Host}
	x := startSwitch(t, s.Circuits)
	x.dial(9, extension)
	conn := must(listener.Accept())
	defer conn.Close()
	p := sim.Phone{Address: s.Peer, Protocol: sipua.TCP, Send: func(data []byte) { must(conn.Write(data)) }}
	voice := sim.SDP(netip.AddrPortFrom(s.Peer.Addr(), 6000), sim.PCMU)
	p.Take(nextOnStream(t, conn)).Reply(200, voice)
	x.expect(isup.CON)
	first.signal(syscall.SIGTERM)
	first.awaitCleanExit()

	g := runTandem(t, s.Host, configuration)
	g.awaitReadiness(http.StatusOK)
	x.hangUp(9, normalClearing)
	conn = must(listener.Accept())
	defer conn.Close()
	m := nextOnStream(t, conn)
	for ; m.Method != sipua.BYE; m = nextOnStream(t, conn) {
		if m.Method == sipua.INVITE {
			p.Send(m.Response(200, "", voice))
		}
	}
	p.Respond(m, 200)
	g.finish()
}

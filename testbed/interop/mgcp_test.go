//go:build linux

package interop

import (
	"fmt"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/internal/tap"
	"github.com/tandem-gw/tandem/internal/testenv"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/media/mgcp"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// A wiretap stands between Tandem and osmo-mgw, and passes MGCP on unchanged. Voice goes past it.
type wiretap struct {
	address netip.AddrPort

	mu       sync.Mutex
	messages []tap.Message
}

func startWiretap(t *testing.T, agent, mgw netip.AddrPort) *wiretap {
	w := &wiretap{address: netip.AddrPortFrom(ownAddress(), mgcp.GatewayPort)}
	socket := must(net.ListenUDP("udp", net.UDPAddrFromAddrPort(w.address)))
	t.Cleanup(func() { socket.Close() })
	go func() {
		for {
			buffer := make([]byte, 4000)
			size, from, err := socket.ReadFromUDPAddrPort(buffer)
			if err != nil {
				return
			}
			w.mu.Lock()
			w.messages = append(w.messages, tap.Message{Time: time.Now(), Protocol: tap.MGCP, Sent: from == agent, Local: agent, Remote: mgw, Data: buffer[:size]})
			w.mu.Unlock()
			_, _ = socket.WriteToUDPAddrPort(buffer[:size], map[netip.AddrPort]netip.AddrPort{agent: mgw, mgw: agent}[from]) // MGCP repeats
		}
	}()
	return w
}

func (w *wiretap) heard() []tap.Message {
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.Clone(w.messages)
}

// nextCall returns the call ID of the latest connection that was made.
func (w *wiretap) nextCall(t *testing.T, endpoint, former string) (id string) {
	crcx := regexp.MustCompile(`^CRCX (\d+) ` + endpoint + ` MGCP 1.0\r\nC: (\w+)`)
	eventually(t, "connection on "+endpoint, func() (made bool) {
		transaction := "none"
		for _, m := range w.heard() {
			if match := crcx.FindStringSubmatch(string(m.Data)); match != nil {
				transaction, id, made = match[1], match[2], false
			}
			made = made || strings.HasPrefix(string(m.Data), "200 "+transaction+" ")
		}
		return made && id != former // the IAM may be ahead of the CRCX
	})
	return id
}

// An osmoMGW is the media gateway, and a way to command it that shares no code with Tandem's.
type osmoMGW struct {
	*process
	address netip.AddrPort
	lastID  int
}

func startOsmoMGW(t *testing.T, address netip.AddrPort) *osmoMGW {
	configuration := write(t, t.TempDir(), "osmo-mgw.cfg", fill("osmo-mgw.cfg", address.Addr()))
	g := &osmoMGW{process: start(t, testenv.Program(t, "osmo-mgw", "osmo-mgw"), "-c", configuration), address: address}
	g.awaitOutput("Configured for MGCP")
	return g
}

func (g *osmoMGW) command(verb, endpoint, rest string) (response string) {
	socket := must(net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(g.address)))
	defer socket.Close()
	g.lastID++
	must(fmt.Fprintf(socket, "%s %d %s MGCP 1.0\r\n%s", verb, g.lastID, endpoint, strings.ReplaceAll(rest, "\n", "\r\n")))
	check(g.t, socket.SetReadDeadline(time.Now().Add(patience)))
	buffer := make([]byte, 4000)
	return string(buffer[:must(socket.Read(buffer))])
}

// join makes the connection that stands for an endpoint's time slot. It returns its ID, and where
// it listens.
func (g *osmoMGW) join(endpoint, callID string, line *sim.Handset) (string, netip.AddrPort) {
	g.t.Helper()
	description := strings.ReplaceAll(string(sim.SDP(line.Address(), sim.PCMA).Body), "\r", "")
	response := g.command("CRCX", endpoint, "C: "+callID+"\nL: p:20, a:PCMA\nM: sendrecv\n\n"+description)
	match := regexp.MustCompile(`(?s)^200 .*\nI: (\w+).*m=audio (\d+)`).FindStringSubmatch(response)
	if match == nil {
		g.t.Fatalf("osmo-mgw answered %q", response)
	}
	return match[1], netip.MustParseAddrPort(g.address.Addr().String() + ":" + match[2])
}

// awaitEmpty tells an endpoint with no connection by its answer about one that never was.
func (g *osmoMGW) awaitEmpty(endpoint string) {
	g.t.Helper()
	eventually(g.t, "end of the connections on "+endpoint, func() bool { return strings.HasPrefix(g.command("MDCX", endpoint, "I: 1\n"), "400") })
}

// withMGCP gives circuits 1 to 15 the endpoints from rtpbridge/a on.
func withMGCP(s setup, gateway netip.AddrPort) string {
	keys := fmt.Sprintf(`bearer: {type: mgcp, remote: "%s", endpoints: "rtpbridge/[0xa-0x18]@mgw", heartbeat: 200ms, timeout: 2s}`, gateway)
	return regexp.MustCompile(`bearer: .*`).ReplaceAllString(s.text(), keys)
}

// awaitGroup acknowledges blocking and unblocking until a message of this type has named all the
// circuits. Calls that are released meanwhile are confirmed.
func (x *exchange) awaitGroup(want isup.Type) {
	x.t.Helper()
	acknowledgements := map[isup.Type]isup.Type{isup.CGB: isup.CGBA, isup.CGU: isup.CGUA}
	for named := 0; named != 0xfffe; {
		select {
		case m := <-x.inbox:
			if m.Type == isup.REL {
				x.send(isup.Message{CIC: m.CIC, Type: isup.RLC})
				continue
			}
			x.send(isup.Message{CIC: m.CIC, Type: acknowledgements[m.Type], Params: m.Params})
			value, _ := m.Get(isup.ParamRangeAndStatus)
			for i, octet := range must(isup.ParseRange(value)).Status {
				if m.Type == want {
					named |= int(octet) << (int(m.CIC) + 8*i)
				}
			}
		case <-time.After(patience):
			x.t.Fatalf("the switch got no %s for all its circuits", want)
		}
	}
}

// TestVoiceThroughOsmoMGW has a second connection on the circuit's endpoint play the time slot:
//
//	handset ─ osmo-mgw ─ Tandem ─ phone
func TestVoiceThroughOsmoMGW(t *testing.T) {
	t.Parallel()
	const endpoint = "rtpbridge/a@mgw"
	s := behindSwitch()
	mgw, line := startOsmoMGW(t, netip.AddrPortFrom(ownAddress(), mgcp.GatewayPort)), newHandset(t, netip.AddrPortFrom(s.Circuits, 0))
	wire := startWiretap(t, netip.AddrPortFrom(s.Host, mgcp.CallAgentPort), mgw.address)
	mgw.join(endpoint, "1234", line) // as an earlier process would leave it
	g, p := runTandem(t, s.Host, withMGCP(s, wire.address)), startPhone(t, s.Peer, s.sip())
	mgw.awaitEmpty(endpoint)
	g.awaitOutput("circuits are in service")
	x := startSwitch(t, s.Circuits)

	var callID string
	talk := func(relay netip.AddrPort) {
		callID = wire.nextCall(t, endpoint, callID)
		id, slot := mgw.join(endpoint, callID, line)
		expectHeard(t, line, slot, p.handset, sim.MuLaw, 660)
		expectHeard(t, p.handset, relay, line, sim.ALaw, 880)
		mgw.command("DLCX", endpoint, "I: "+id+"\n")
	}
	x.dial(1, extension)
	invite := p.expect("INVITE")
	p.pickUp(invite)
	x.expect(isup.ACM)
	x.expect(isup.ANM)
	relay, _ := sim.ReadSDP(invite)
	talk(relay)

	mgw.kill()
	p.expectBye()
	x.awaitGroup(isup.CGB)
	g.awaitOutput("alarm: media-gateway-down")
	refused := p.dial(subscriber)
	refused.Ack(p.expect("503"), nothing)

	mgw = startOsmoMGW(t, mgw.address)
	x.awaitGroup(isup.CGU)
	g.awaitOutput("alarm cleared: media-gateway-down")
	x.send(isup.Message{CIC: 1, Type: isup.RSC}) // its answer shows that ours has been read
	x.expect(isup.RLC)
	d := p.dial(subscriber)
	x.answer(x.expectIAM())
	talk(p.expectAnswer(d))
	x.hangUp(1, 16)
	p.expectBye()
	mgw.awaitEmpty(endpoint)
	g.finish()
	expectSoundMGCP(t, wire.heard())
}

// expectSoundMGCP has tshark read what we sent.
func expectSoundMGCP(t *testing.T, messages []tap.Message) {
	path := filepath.Join(t.TempDir(), "mgcp.pcap")
	file := must(os.Create(path))
	defer file.Close()
	w := tap.NewPcapWriter(file)
	for _, m := range messages {
		w.Write(m)
	}
	check(t, w.Flush())
	seen := map[string]packet{}
	for _, p := range dissect(t, path, "-Yudp.srcport==2727", "-emgcp.req.verb", "-emgcp.req.endpoint", "-emgcp.param.invalid",
		"-emgcp.param.localconnectionoptions.a", "-emgcp.param.localconnectionoptions.p", "-emgcp.param.connectionmode", "-esdp.media.proto") {
		if p["_ws.malformed"] != nil || p["_ws.expert.message"] != nil || p["mgcp.param.invalid"] != nil || p["mgcp.req.verb"] == nil {
			t.Fatalf("tshark finds fault with %v", p)
		}
		seen[p.get("mgcp.req.verb")] = p
	}
	if seen["AUEP"] == nil || seen["MDCX"] == nil || seen["DLCX"] == nil {
		t.Errorf("tshark saw only %v", seen)
	}
	for field, want := range map[string]string{
		"mgcp.req.endpoint": "rtpbridge/a@mgw", "mgcp.param.connectionmode": "sendrecv", "sdp.media.proto": "RTP/AVP",
		"mgcp.param.localconnectionoptions.a": "PCMA", "mgcp.param.localconnectionoptions.p": "20",
	} {
		if got := seen["CRCX"].get(field); got != want {
			t.Errorf("%s is %q, want %q", field, got, want)
		}
	}
}

func TestReplayLeavesTheMediaGatewayAlone(t *testing.T) {
	t.Parallel()
	s, dir := behindSwitch(), t.TempDir()
	gateway := must(net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(ownAddress(), mgcp.GatewayPort))))
	defer gateway.Close()
	address, capture := gateway.LocalAddr().(*net.UDPAddr).AddrPort(), filepath.Join(dir, "demo.pcap")
	start(t, tandemPath(t), "demo", "--pcap", capture).awaitSuccess()
	if out, err := exec.Command(tandemPath(t), "replay", capture, "--circuit", "1", "-c", write(t, dir, "tandem.yaml", withMGCP(s, address))).CombinedOutput(); err != nil {
		t.Fatalf("%v:\n%s", err, out)
	}
	must(gateway.WriteToUDPAddrPort([]byte("first"), address))
	buffer := make([]byte, 4000)
	if got := string(buffer[:must(gateway.Read(buffer))]); got != "first" {
		t.Errorf("the media gateway got %q", got)
	}
}

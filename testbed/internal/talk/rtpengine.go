package talk

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// firstPort is that of the first party of rtpengine's calls. Each has an even one.
const firstPort = 10000

// ThroughRTPEngine sets calls up in a running rtpengine, by its ng protocol, and has both ends of each
// talk. The parties are at the IP address of its control socket. The calls are left for it to time out.
func ThroughRTPEngine(ctx context.Context, control netip.AddrPort, pid, calls int, length time.Duration) (Result, error) {
	conn, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(control))
	if err != nil {
		return Result{}, fmt.Errorf("rtpengine: %w", err)
	}
	defer conn.Close()
	parties := make([]Party, 2*calls)
	for i := range parties {
		// A description is rewritten for the other party, who is to send to the port in it.
		own, command := netip.AddrPortFrom(control.Addr(), uint16(firstPort+2*i)), [2]string{"offer", "answer"}[i%2]
		port, err := negotiate(conn, command, i/2, own)
		if err != nil {
			return Result{}, fmt.Errorf("rtpengine's %s for call %d: %w", command, i/2+1, err)
		}
		parties[i].Own, parties[i^1].Far = own, netip.AddrPortFrom(control.Addr(), port)
	}
	return Run(ctx, parties, pid, length)
}

const description = "v=0\r\no=- 1 1 IN IP4 %[1]s\r\ns=-\r\nc=IN IP4 %[1]s\r\nt=0 0\r\n" +
	"m=audio %[2]d RTP/AVP 0 101\r\na=rtpmap:0 PCMU/8000\r\na=rtpmap:101 telephone-event/8000\r\n"

var audioPort = regexp.MustCompile(`m=audio (\d+) `)

func negotiate(conn *net.UDPConn, command string, call int, own netip.AddrPort) (uint16, error) {
	fields := []string{
		"ICE", "remove", "call-id", strconv.Itoa(call), "command", command, "from-tag", "caller",
		"sdp", fmt.Sprintf(description, own.Addr(), own.Port()),
	}
	if command == "answer" {
		fields = append(fields, "to-tag", "callee")
	}
	reply, err := ask(conn, fmt.Sprint(command, call, " ", bencode(fields)))
	if err != nil {
		return 0, err
	}
	found := audioPort.FindSubmatch(reply)
	if found == nil {
		return 0, fmt.Errorf("no port in %q", reply)
	}
	port, err := strconv.ParseUint(string(found[1]), 10, 16)
	return uint16(port), err
}

// ask repeats a request that is refused, as it is while rtpengine starts.
func ask(conn *net.UDPConn, request string) ([]byte, error) {
	const patience, interval = 10 * time.Second, 50 * time.Millisecond
	reply, deadline := make([]byte, 2048), time.Now().Add(patience)
	_ = conn.SetDeadline(deadline)
	for ; ; time.Sleep(interval) {
		size, err := conn.Write([]byte(request))
		if err == nil {
			size, err = conn.Read(reply)
		}
		if err == nil || time.Now().After(deadline) {
			return reply[:size], err
		}
	}
}

// bencode writes keys and their values as a dictionary.
func bencode(fields []string) string {
	var b strings.Builder
	for _, field := range fields {
		fmt.Fprintf(&b, "%d:%s", len(field), field)
	}
	return "d" + b.String() + "e"
}

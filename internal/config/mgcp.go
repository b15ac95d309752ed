package config

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/media/mgcp"
)

// MGCP is the control of a trunk's TDM gateway.
type MGCP struct {
	Gateway    MGCPGateway
	Endpoints  []mgcp.Endpoint // of the trunk's circuits, in order
	PacketTime time.Duration
}

// An MGCPGateway is the same in every trunk that has its Remote.
type MGCPGateway struct {
	Local, Remote netip.AddrPort
	Heartbeat     time.Duration
	Timeout       time.Duration // for a command's first response
}

func (l *loader) readMGCPBearer(trunk, s section, circuits []isup.CIC) Bearer {
	packetTimes := []choice[time.Duration]{{"10ms", 10 * time.Millisecond}, {"20ms", 20 * time.Millisecond}, {"30ms", 30 * time.Millisecond}}
	m := &MGCP{
		Gateway:    l.readMGCPGateway(s),
		Endpoints:  readEndpoints(s.key("endpoints")),
		PacketTime: read(s.key("packet_time"), 20*time.Millisecond, choose(packetTimes)),
	}
	rtp := s.key("rtp")
	b := Bearer{MGCP: m, Local: read(rtp, netip.AddrPortFrom(l.Media.Address, 0), farAddress(0))}
	if s.sound() {
		checkReach(s.key("local"), m.Gateway.Local.Addr(), m.Gateway.Remote.Addr())
	}
	if s.sound() {
		checkReach(rtp, b.Local.Addr(), m.Gateway.Remote.Addr())
	}
	if !s.sound() || !trunk.key("circuits").sound() {
		return b
	}
	if len(m.Endpoints) != len(circuits) {
		s.key("endpoints").fail("names %d, and the trunk has %d circuits: give one for each, in their order", len(m.Endpoints), len(circuits))
	}
	if rtp.present() {
		l.claimBearerPorts(rtp, b.Local, circuits, true)
	}
	l.claimMGCP(s, m)
	return b
}

func (l *loader) readMGCPGateway(s section) MGCPGateway {
	const longestTimeout = 20 * time.Second
	g := MGCPGateway{
		Local:     read(s.key("local"), netip.AddrPortFrom(l.Media.Address, mgcp.CallAgentPort), withPort(ownAddress(mgcp.CallAgentPort))),
		Remote:    need(s.key("remote"), "the TDM gateway's address, like 192.0.2.2", farAddress(mgcp.GatewayPort)),
		Heartbeat: read(s.key("heartbeat"), 5*time.Second, parseTimeout),
		Timeout:   read(s.key("timeout"), 10*time.Second, parseTimeout),
	}
	if g.Timeout > longestTimeout {
		s.key("timeout").fail("after %v the gateway could take a repeat for a new command: give %v at most", g.Timeout, longestTimeout)
	}
	return g
}

// checkReach reports an address of ours, given or taken from the section media, that is of no use to
// a gateway.
func checkReach(f *field, local, gateway netip.Addr) {
	if checkFamily(f, local, gateway); f.sound() && local.IsLoopback() && !gateway.IsLoopback() {
		f.fail("%v cannot be reached from %v: give an address that can, here or in media.address", local, gateway)
	}
}

// claimMGCP lets trunks share our port and a gateway, but no endpoint.
func (l *loader) claimMGCP(s section, m *MGCP) {
	listening, owners := false, map[string]string{}
	for _, t := range l.Trunks {
		other := t.Bearer.MGCP
		if other == nil {
			continue
		}
		listening = listening || other.Gateway.Local == m.Gateway.Local
		if other.Gateway.Remote != m.Gateway.Remote {
			continue
		}
		if other.Gateway != m.Gateway {
			s.key("remote").fail("trunk %q has this gateway too: give both the same local, heartbeat and timeout", t.Name)
			return
		}
		for _, e := range other.Endpoints {
			owners[strings.ToLower(string(e))] = fmt.Sprintf("is also in trunk %q: keep it in one", t.Name)
		}
	}
	if !listening {
		l.claimListener(s.key("local"), "UDP", m.Gateway.Local)
	}
	for _, e := range m.Endpoints {
		name := strings.ToLower(string(e))
		if fault, taken := owners[name]; taken {
			s.key("endpoints").fail("%s %s", e, fault)
			return
		}
		owners[name] = "is listed twice: remove one"
	}
}

// maxEndpoints is as many as a trunk can have circuits.
const maxEndpoints = 1 << 14

var errManyEndpoints = errors.New("names more endpoints than a trunk can have: narrow its ranges")

func readEndpoints(f *field) (endpoints []mgcp.Endpoint) {
	const example = "the circuits' endpoints, like ds/e1-1/[1-15,17-31]@mgw"
	for _, item := range f.required(example).notEmpty(example).items() {
		if endpoints = append(endpoints, read(item, nil, parseEndpoints)...); len(endpoints) > maxEndpoints {
			item.fail("%v", errManyEndpoints)
			return nil
		}
	}
	return endpoints
}

var (
	// The domain may be an address in brackets.
	endpointPattern = regexp.MustCompile(`^((?:[^\[\]@*$\x00- \x7f-\x{10ffff}]|\[[^\[\]]*\]){1,255})(@(?:[\w.#-]{1,255}|\[[0-9a-fA-F.:]+\]))$`)
	numberRange     = regexp.MustCompile(`^(\d{1,6}|0x[0-9a-fA-F]{1,5})(?:-(\d{1,6}|0x[0-9a-fA-F]{1,5}))?$`)
)

// parseEndpoints expands the ranges in a name, the last of them fastest.
func parseEndpoints(text string) ([]mgcp.Endpoint, error) {
	match := endpointPattern.FindStringSubmatch(text)
	if match == nil {
		return nil, fmt.Errorf("%q is not an endpoint's name: write it like ds/e1-1/[1-31]@mgw, with no * or $", text)
	}
	names := []mgcp.Endpoint{""}
	for rest := match[1]; rest != ""; {
		var literal, ranges string
		var opened bool
		literal, rest, opened = strings.Cut(rest, "[")
		numbers := []string{""}
		if opened {
			var err error
			ranges, rest, _ = strings.Cut(rest, "]")
			if numbers, err = expandRanges(ranges, maxEndpoints/len(names)); err != nil {
				return nil, err
			}
		}
		names = extend(names, literal, numbers)
	}
	return extend(names, match[2], []string{""}), nil
}

func extend(names []mgcp.Endpoint, literal string, numbers []string) (longer []mgcp.Endpoint) {
	for _, name := range names {
		for _, number := range numbers {
			longer = append(longer, name+mgcp.Endpoint(literal+number))
		}
	}
	return longer
}

// expandRanges writes each number as the first of its range is written: in decimal, or after 0x in
// hexadecimal, and at least as wide.
func expandRanges(text string, most int) (numbers []string, err error) {
	for part := range strings.SplitSeq(text, ",") {
		match := numberRange.FindStringSubmatch(strings.TrimSpace(part))
		if match == nil {
			return nil, fmt.Errorf("%q is not a number or a range: write it like 5, 1-31 or 0x1-0x1f", part)
		}
		format := "%0*d"
		digits, hexadecimal := strings.CutPrefix(match[1], "0x")
		if hexadecimal {
			format = "%0*x"
		}
		first, last := rangeEnd(match[1]), rangeEnd(cmp.Or(match[2], match[1]))
		switch {
		case first > last:
			return nil, fmt.Errorf("%s runs backwards: write %s-%s", part, match[2], match[1])
		case len(numbers)+last-first >= most:
			return nil, errManyEndpoints
		}
		for n := first; n <= last; n++ {
			numbers = append(numbers, fmt.Sprintf(format, len(digits), n))
		}
	}
	return numbers, nil
}

// rangeEnd reads what numberRange has matched. Leading zeros do not make it octal.
func rangeEnd(text string) int {
	base := 10
	if digits, ok := strings.CutPrefix(text, "0x"); ok {
		text, base = digits, 16
	}
	n, _ := strconv.ParseInt(text, base, 32)
	return int(n)
}

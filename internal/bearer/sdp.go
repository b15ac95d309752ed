package bearer

import (
	"errors"
	"fmt"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
)

// An encoding is a codec as RTP names it, with the payload type that we give it.
type encoding struct {
	name        string
	payloadType uint8
}

var encodings = map[call.Codec]encoding{call.PCMU: {"PCMU", 0}, call.PCMA: {"PCMA", 8}, call.Clearmode: {"CLEARMODE", 97}}

// describe returns the session description of one of our ports.
func describe(local netip.AddrPort, codec call.Codec, packetTime time.Duration) []string {
	address, e := "IN IP4 "+local.Addr().String(), encodings[codec]
	if local.Addr().Is6() {
		address = "IN IP6 " + local.Addr().WithZone("").String()
	}
	return []string{
		"v=0", fmt.Sprintf("o=- %d 1 %s", local.Port(), address), "s=-", "c=" + address, "t=0 0",
		fmt.Sprintf("m=audio %d RTP/AVP %d", local.Port(), e.payloadType),
		fmt.Sprintf("a=rtpmap:%d %s/8000", e.payloadType, e.name),
		fmt.Sprintf("a=ptime:%d", packetTime.Milliseconds()),
	}
}

// An audio is the first audio stream of a description.
type audio struct {
	host, port string
	formats    []string
	names      map[string]string // of the formats that have an rtpmap
}

func findAudio(sdp []string) audio {
	a, inOtherStream := audio{names: map[string]string{}}, false
	for _, line := range sdp {
		words := strings.Fields(line)
		switch {
		case len(words) == 0:
		case strings.HasPrefix(line, "m="):
			if inOtherStream = a.port != "" || len(words) < 4 || !strings.EqualFold(words[0], "m=audio"); !inOtherStream {
				a.port, a.formats = words[1], words[3:]
			}
		case inOtherStream:
		case strings.HasPrefix(line, "c=") && len(words) == 3:
			a.host = words[2]
		case strings.HasPrefix(line, "a=rtpmap:") && len(words) == 2:
			a.names[strings.TrimPrefix(words[0], "a=rtpmap:")], _, _ = strings.Cut(words[1], "/")
		}
	}
	return a
}

// payloadType returns the gateway's number for an encoding.
func (a audio) payloadType(e encoding) (uint8, bool) {
	for _, format := range a.formats {
		n, err := strconv.ParseUint(format, 10, 7)
		name, mapped := a.names[format]
		if err == nil && (strings.EqualFold(name, e.name) || !mapped && uint8(n) == e.payloadType) {
			return uint8(n), true
		}
	}
	return 0, false
}

// readDescription returns the far end that a gateway describes.
func readDescription(sdp []string, codec call.Codec) (call.Stream, error) {
	a, e := findAudio(sdp), encodings[codec]
	host, err1 := netip.ParseAddr(a.host)
	port, err2 := strconv.ParseUint(a.port, 10, 16)
	if errors.Join(err1, err2) != nil || host.IsUnspecified() || host.IsMulticast() || port == 0 {
		return call.Stream{}, fmt.Errorf("the gateway's description has address %.50q and port %.10q, which voice cannot be sent to", a.host, a.port)
	}
	payloadType, ok := a.payloadType(e)
	if !ok {
		return call.Stream{}, fmt.Errorf("the gateway's description lacks %s", e.name)
	}
	return call.Stream{Remote: netip.AddrPortFrom(host, uint16(port)), Codec: codec, PayloadType: payloadType, ReceiveType: e.payloadType}, nil
}

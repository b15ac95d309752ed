package voip

import (
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/sipua"
)

// A direction says which ways a party wants voice to go.
type direction string

const (
	sendRecv direction = "sendrecv"
	sendOnly direction = "sendonly"
	recvOnly direction = "recvonly"
	inactive direction = "inactive"
)

var opposite = map[direction]direction{sendRecv: sendRecv, sendOnly: recvOnly, recvOnly: sendOnly, inactive: inactive}

// A format is a codec under its payload type.
type format struct {
	codec       call.Codec
	payloadType uint8
}

var (
	encodings     = map[call.Codec]string{call.PCMA: "PCMA/8000", call.PCMU: "PCMU/8000", call.Clearmode: "CLEARMODE/8000"}
	staticFormats = map[call.Codec]format{call.PCMA: {call.PCMA, 8}, call.PCMU: {call.PCMU, 0}}
)

const eventEncoding = "telephone-event/8000"

// A description is what we use of a peer's SDP: its one stream that we can carry.
type description struct {
	remote    netip.AddrPort
	formats   []format // at least one, the peer's favourite first
	events    uint8    // the payload type of RFC 4733 events; 0 for none
	direction direction
	// The other streams, as the lines that decline them.
	before, after string
}

// A mediaError is a description that we cannot use, with the way to say so in SIP.
type mediaError struct {
	status  sipua.Status
	warning int
	text    string
}

func (e *mediaError) Error() string { return e.text }

// A section is the session's own lines, or one stream's.
//
// Phones misorder lines, leave required ones empty and name protocols that no list has, and a
// parser of the whole grammar refuses them for it. So only the lines that matter here are read.
type section struct {
	media      []string // the fields of the m= line: kind, port, protocol and formats
	connection string   // the address
	attributes []string
}

// maxStreams bounds the work that one description can cause.
const maxStreams = 16

func malformedSDP(problem string) *mediaError {
	return &mediaError{sipua.BadRequest, 399, "malformed SDP: " + problem}
}

func splitSDP(body string) ([]section, *mediaError) {
	if !strings.HasPrefix(strings.TrimSpace(body), "v=0") {
		return nil, malformedSDP("it does not start with v=0")
	}
	sections := make([]section, 1, 2)
	for line := range strings.Lines(body) {
		current := &sections[len(sections)-1]
		switch kind, value, _ := strings.Cut(strings.TrimSpace(line), "="); kind {
		case "m":
			fields := strings.Fields(value)
			if len(fields) < 4 || len(sections) > maxStreams {
				return nil, malformedSDP("an m= line is incomplete, or there are too many")
			}
			sections = append(sections, section{media: fields, connection: sections[0].connection})
		case "c":
			current.connection = value[strings.LastIndexByte(value, ' ')+1:]
		case "a":
			current.attributes = append(current.attributes, value)
		}
	}
	return sections, nil
}

// parseSDP picks the first audio stream that has a codec of ours.
func parseSDP(body []byte) (*description, *mediaError) {
	sections, problem := splitSDP(string(body))
	if problem != nil {
		return nil, problem
	}
	var d *description
	var declined strings.Builder
	problem = &mediaError{sipua.NotAcceptableHere, 304, "no audio stream over RTP/AVP"}
	for _, s := range sections[1:] {
		if d == nil && s.media[0] == "audio" && s.media[1] != "0" && s.media[2] == "RTP/AVP" {
			if d, problem = describeAudio(sections[0], s); d != nil {
				d.before = declined.String()
				declined.Reset()
				continue
			}
		}
		declined.WriteString("m=" + s.media[0] + " 0 " + strings.Join(s.media[2:], " ") + "\r\n")
	}
	if d == nil {
		return nil, problem
	}
	d.after = declined.String()
	return d, nil
}

func describeAudio(session, stream section) (*description, *mediaError) {
	first, _, _ := strings.Cut(stream.media[1], "/")
	port, err := strconv.ParseUint(first, 10, 16)
	if err != nil || stream.connection == "" {
		return nil, malformedSDP("the audio stream lacks a port or an address")
	}
	addr, err := netip.ParseAddr(stream.connection)
	if err != nil || addr.IsMulticast() {
		return nil, &mediaError{sipua.NotAcceptableHere, 301, "the connection address is not a unicast IP address"}
	}
	d := &description{remote: netip.AddrPortFrom(addr.Unmap(), uint16(port)), direction: sendRecv}
	for _, attribute := range slices.Concat(session.attributes, stream.attributes) {
		if back, ok := opposite[direction(attribute)]; ok {
			d.direction = opposite[back] // the constant, so that the body can be let go
		}
	}
	for _, number := range stream.media[3:min(len(stream.media), 3+128)] {
		if f, ok := stream.format(number); ok {
			d.formats = append(d.formats, f)
		} else if name, _ := stream.attribute("rtpmap:" + number + " "); d.events == 0 && strings.EqualFold(strings.TrimSuffix(name, "/1"), eventEncoding) {
			payloadType, _ := strconv.ParseUint(number, 10, 7)
			d.events = uint8(payloadType)
		}
	}
	if len(d.formats) == 0 {
		return nil, &mediaError{sipua.NotAcceptableHere, 305, "none of PCMA, PCMU and CLEARMODE"}
	}
	return d, nil
}

// attribute returns what follows the prefix in the first attribute that has it.
func (s section) attribute(prefix string) (string, bool) {
	for _, a := range s.attributes {
		if rest, ok := strings.CutPrefix(a, prefix); ok {
			return strings.TrimSpace(rest), true
		}
	}
	return "", false
}

func (s section) format(number string) (format, bool) {
	payloadType, err := strconv.ParseUint(number, 10, 7)
	if err != nil {
		return format{}, false
	}
	name, mapped := s.attribute("rtpmap:" + number + " ")
	for codec, encoding := range encodings {
		f := format{codec, uint8(payloadType)}
		if mapped && strings.EqualFold(strings.TrimSuffix(name, "/1"), encoding) || !mapped && staticFormats[codec] == f {
			return f, true
		}
	}
	return format{}, false
}

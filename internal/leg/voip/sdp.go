package voip

import (
	"cmp"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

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

func (d direction) sends() bool    { return d == sendRecv || d == sendOnly }
func (d direction) receives() bool { return d == sendRecv || d == recvOnly }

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

// The transports of an m= line.
const (
	plainRTP  = "RTP/AVP"
	secureRTP = "RTP/SAVP"
	udptl     = "udptl"
)

// A description is what we use of a peer's SDP: its one stream that we can carry.
type description struct {
	remote     netip.AddrPort
	source     netip.Addr // of the message that held it
	formats    []format   // at least one, the peer's favourite first
	events     uint8      // the payload type of RFC 4733 events; 0 for none
	direction  direction
	packetTime time.Duration // that it wants to receive; may be zero
	rtcp       call.RTCP
	secure     bool      // its transport is secureRTP
	crypto     *crypto   // nil for plain RTP
	fax        *call.Fax // set if the stream is T.38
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

func unacceptable(warning int, problem string) *mediaError {
	return &mediaError{sipua.NotAcceptableHere, warning, problem}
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
			if len(fields) < 4 || !printable(value) || len(sections) > maxStreams {
				return nil, malformedSDP("an m= line is incomplete or not text, or there are too many")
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

// A medium is a kind of stream, as an m= line names it.
type medium string

const (
	audio medium = "audio"
	image medium = "image"
)

// parseSDP picks the first stream that we can carry, of the first medium that has one.
func parseSDP(body []byte, protection Protection, media ...medium) (*description, *mediaError) {
	sections, problem := splitSDP(string(body))
	if problem != nil {
		return nil, problem
	}
	session, streams := sections[0], sections[1:]
	for _, wanted := range media {
		for i, s := range streams {
			if medium(s.media[0]) != wanted || s.media[1] == "0" {
				continue
			}
			var d *description
			if d, problem = s.describe(session, protection); problem == nil {
				d.before, d.after = decline(streams[:i]), decline(streams[i+1:])
				return d, nil
			}
		}
	}
	if problem == nil {
		problem = unacceptable(304, "no "+string(media[0])+" stream")
	}
	return nil, problem
}

func decline(streams []section) string {
	var lines strings.Builder
	for _, s := range streams {
		lines.WriteString("m=" + s.media[0] + " 0 " + strings.Join(s.media[2:], " ") + "\r\n")
	}
	return lines.String()
}

func (s section) describe(session section, protection Protection) (*description, *mediaError) {
	first, _, _ := strings.Cut(s.media[1], "/")
	port, err := strconv.ParseUint(first, 10, 16)
	if err != nil || s.connection == "" {
		return nil, malformedSDP("a stream lacks a port or an address")
	}
	addr, err := netip.ParseAddr(s.connection)
	if err != nil || addr.IsMulticast() || addr.Zone() != "" {
		return nil, unacceptable(301, "the connection address is not a unicast IP address")
	}
	d := &description{remote: netip.AddrPortFrom(addr.Unmap(), uint16(port)), direction: sendRecv}
	s.attributes = slices.Concat(s.attributes, session.attributes) // the stream's own come first
	for _, attribute := range slices.Backward(s.attributes) {
		if back, ok := opposite[direction(attribute)]; ok {
			d.direction = opposite[back] // the constant, so that the body can be let go
		}
	}
	if medium(s.media[0]) == image {
		return d, d.readFax(s, protection)
	}
	if problem := d.readProtection(s, protection); problem != nil {
		return nil, problem
	}
	d.packetTime, d.rtcp = s.packetTime(), s.rtcp(d.remote.Port())
	return d, d.readFormats(s)
}

func (d *description) readFormats(s section) *mediaError {
	for _, number := range s.media[3:min(len(s.media), 3+128)] {
		if f, ok := s.format(number); ok {
			d.formats = append(d.formats, f)
		} else if name, _ := s.attribute("rtpmap:" + number + " "); d.events == 0 && strings.EqualFold(strings.TrimSuffix(name, "/1"), eventEncoding) {
			if payloadType, err := strconv.ParseUint(number, 10, 7); err == nil {
				d.events = uint8(payloadType)
			}
		}
	}
	if len(d.formats) == 0 {
		return unacceptable(305, "none of PCMA, PCMU and CLEARMODE")
	}
	return nil
}

// packetTime is in whole steps of 10 ms, as the relay's packets are.
func (s section) packetTime() time.Duration {
	const step, usual, longest = 10, 20, 100
	wanted, most := s.number("ptime:"), s.number("maxptime:")
	if most != 0 && cmp.Or(wanted, usual) > most {
		wanted = most
	}
	if wanted == 0 {
		return 0
	}
	return time.Duration(min(max(wanted, step), longest)/step*step) * time.Millisecond
}

// rtcp is nowhere for a peer that takes its reports at a port to which the relay cannot send them.
func (s section) rtcp(port uint16) call.RTCP {
	switch elsewhere := s.number("rtcp:"); {
	case slices.Contains(s.attributes, "rtcp-mux"):
		return call.RTCPMux
	case elsewhere == 0 || elsewhere == int(port)+1:
		return call.RTCPNextPort
	default:
		return 0
	}
}

// number returns the digits that start an attribute's value, or 0.
func (s section) number(prefix string) int {
	text, _ := s.attribute(prefix)
	if end := strings.IndexAny(text, ". "); end >= 0 {
		text = text[:end]
	}
	if text == "" {
		return 0
	}
	n, err := strconv.ParseUint(text, 10, 16)
	if err != nil {
		return 0
	}
	return int(n)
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

// printable reports whether a peer's text may be repeated in a description of ours.
func printable(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r < ' ' && r != '\t' || r > '~' })
}

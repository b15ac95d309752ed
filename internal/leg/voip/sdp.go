package voip

import (
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/pion/sdp/v3"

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

// A description is what we use of a peer's SDP: its one stream that we can carry.
type description struct {
	remote    netip.AddrPort
	formats   []format // at least one, the peer's favourite first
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

// parseSDP picks the first audio stream that has a codec of ours.
func parseSDP(body []byte) (*description, *mediaError) {
	var session sdp.SessionDescription
	if err := session.UnmarshalString(strings.TrimRight(string(body), "\r\n \x00") + "\r\n"); err != nil {
		return nil, &mediaError{sipua.BadRequest, 399, fmt.Sprintf("malformed SDP: %.80s", err)}
	}
	var d *description
	var declined strings.Builder
	problem := &mediaError{sipua.NotAcceptableHere, 304, "no audio stream over RTP/AVP"}
	for _, media := range session.MediaDescriptions {
		name := media.MediaName
		protocol := strings.Join(name.Protos, "/")
		if d == nil && name.Media == "audio" && protocol == "RTP/AVP" && name.Port.Value != 0 {
			if d, problem = describeAudio(&session, media); d != nil {
				d.before = declined.String()
				declined.Reset()
				continue
			}
		}
		declined.WriteString("m=" + name.Media + " 0 " + protocol + " " + strings.Join(name.Formats, " ") + "\r\n")
	}
	if d == nil {
		return nil, problem
	}
	d.after = declined.String()
	return d, nil
}

func describeAudio(session *sdp.SessionDescription, media *sdp.MediaDescription) (*description, *mediaError) {
	connection := media.ConnectionInformation
	if connection == nil {
		connection = session.ConnectionInformation
	}
	if connection == nil || connection.Address == nil {
		return nil, &mediaError{sipua.BadRequest, 399, "malformed SDP: no connection address"}
	}
	addr, err := netip.ParseAddr(connection.Address.Address)
	if err != nil || addr.IsMulticast() {
		return nil, &mediaError{sipua.NotAcceptableHere, 301, "the connection address is not a unicast IP address"}
	}
	d := &description{remote: netip.AddrPortFrom(addr.Unmap(), uint16(media.MediaName.Port.Value)), direction: sendRecv}
	for _, attributes := range [...][]sdp.Attribute{session.Attributes, media.Attributes} {
		for _, a := range attributes {
			if opposite[direction(a.Key)] != "" {
				d.direction = direction(a.Key)
			}
		}
	}
	for _, number := range media.MediaName.Formats {
		if f, ok := parseFormat(number, media.Attributes); ok {
			d.formats = append(d.formats, f)
		}
	}
	if len(d.formats) == 0 {
		return nil, &mediaError{sipua.NotAcceptableHere, 305, "none of PCMA, PCMU and CLEARMODE"}
	}
	return d, nil
}

func parseFormat(number string, attributes []sdp.Attribute) (format, bool) {
	payloadType, err := strconv.ParseUint(number, 10, 7)
	if err != nil {
		return format{}, false
	}
	i := slices.IndexFunc(attributes, func(a sdp.Attribute) bool {
		mapped, _, _ := strings.Cut(a.Value, " ")
		return a.Key == "rtpmap" && mapped == number
	})
	for codec, encoding := range encodings {
		f := format{codec, uint8(payloadType)}
		if i < 0 && staticFormats[codec] == f {
			return f, true
		}
		if i >= 0 && strings.EqualFold(strings.TrimSuffix(strings.TrimSpace(attributes[i].Value[len(number):]), "/1"), encoding) {
			return f, true
		}
	}
	return format{}, false
}

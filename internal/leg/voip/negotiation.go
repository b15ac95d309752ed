package voip

import (
	"cmp"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/sipua"
)

// A negotiation is our side of a session's offers and answers (RFC 3264).
type negotiation struct {
	local             netip.AddrPort
	id, version       uint32
	streams           string // the media lines that we last sent
	before, after     string // the streams that we have declined, which every later description keeps
	clearmode, events uint8  // our payload types for these
	idle              bool   // we have no voice to offer
	settled           bool   // data says what the call is, for good
	data              bool
	offering          bool // our offer awaits its answer
}

func newNegotiation() negotiation {
	const clearmode, events = 97, 101
	return negotiation{id: rand.Uint32() >> 1, clearmode: clearmode, events: events}
}

// read takes a peer's description, and keeps the formats that suit the call. The first offer decides
// whether that is a data call; voice and data never stand in for each other.
func (n *negotiation) read(m *sipua.Message) (*description, *mediaError) {
	if m.ContentType() != sipua.SDP {
		return nil, &mediaError{sipua.UnsupportedMediaType, 399, "the body is not SDP"}
	}
	d, err := parseSDP(m.Body)
	if err != nil {
		return nil, err
	}
	if addr := d.remote.Addr(); addr.Is4() != n.local.Addr().Is4() && !addr.IsUnspecified() {
		return nil, &mediaError{sipua.NotAcceptableHere, 301, "the connection address is of the other IP version"}
	}
	if !n.settled {
		n.settled, n.data = true, d.formats[0].codec == call.Clearmode
	}
	d.formats = slices.DeleteFunc(d.formats, func(f format) bool { return (f.codec == call.Clearmode) != n.data })
	if len(d.formats) == 0 {
		return nil, &mediaError{sipua.NotAcceptableHere, 305, "a call cannot change between voice and data"}
	}
	if n.data {
		d.events = 0
	}
	return d, nil
}

// offer proposes both laws, the preferred one first, or else CLEARMODE alone.
func (n *negotiation) offer(preferred call.Codec) sipua.Content {
	n.settled, n.offering = true, true
	switch {
	case n.data:
		return n.describe(sendRecv, 0, format{call.Clearmode, n.clearmode})
	case preferred == call.PCMU:
		return n.describe(sendRecv, n.events, staticFormats[call.PCMU], staticFormats[call.PCMA])
	default:
		return n.describe(sendRecv, n.events, staticFormats[call.PCMA], staticFormats[call.PCMU])
	}
}

func (n *negotiation) takeAnswer(m *sipua.Message) (call.Stream, *mediaError) {
	d, err := n.read(m)
	if err != nil {
		return call.Stream{}, err
	}
	n.offering = false
	stream := d.stream(d.formats[0])
	// Each side names the payload types that it wants to receive.
	if n.data {
		stream.ReceiveType = n.clearmode
	} else if d.events != 0 {
		stream.ReceiveEventType = n.events
	}
	return stream, nil
}

// answer takes the preferred codec if it is offered, which saves a conversion.
func (n *negotiation) answer(offer *description, preferred call.Codec) (call.Stream, sipua.Content) {
	chosen := offer.formats[max(0, slices.IndexFunc(offer.formats, func(f format) bool { return f.codec == preferred }))]
	if n.data {
		n.clearmode = chosen.payloadType
	}
	n.events = cmp.Or(offer.events, n.events)
	n.before, n.after = offer.before, offer.after
	return offer.stream(chosen), n.describe(opposite[offer.direction], offer.events, chosen)
}

func (d *description) stream(f format) call.Stream {
	return call.Stream{
		Remote: d.remote, Codec: f.codec, PayloadType: f.payloadType, EventType: d.events,
		Mute: d.direction == sendOnly || d.direction == inactive,
	}
}

// describe writes a description, with a new version if it differs from the last.
func (n *negotiation) describe(dir direction, events uint8, formats ...format) sipua.Content {
	var list, maps strings.Builder
	for _, f := range formats {
		number := strconv.Itoa(int(f.payloadType))
		list.WriteString(" " + number)
		maps.WriteString("a=rtpmap:" + number + " " + encodings[f.codec] + "\r\n")
	}
	if events != 0 {
		number := strconv.Itoa(int(events))
		list.WriteString(" " + number)
		maps.WriteString("a=rtpmap:" + number + " " + eventEncoding + "\r\na=fmtp:" + number + " 0-15\r\n")
	}
	if n.idle {
		dir = inactive
	}
	streams := n.before + "m=audio " + strconv.Itoa(int(n.local.Port())) + " RTP/AVP" + list.String() + "\r\n" +
		maps.String() + "a=ptime:20\r\na=" + string(dir) + "\r\n" + n.after
	if streams != n.streams {
		n.streams = streams
		n.version++
	}
	return n.current()
}

func (n *negotiation) current() sipua.Content {
	family := "IP6"
	if n.local.Addr().Is4() {
		family = "IP4"
	}
	address := "IN " + family + " " + n.local.Addr().String()
	origin := strconv.Itoa(int(n.id)) + " " + strconv.Itoa(int(n.version))
	body := "v=0\r\no=- " + origin + " " + address + "\r\ns=-\r\nc=" + address + "\r\nt=0 0\r\n" + n.streams
	return sipua.Content{Type: sipua.SDP, Body: []byte(body)}
}

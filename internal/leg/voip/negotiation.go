package voip

import (
	"cmp"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
)

// usualPacketTime is what we ask for where the profile does not say.
const usualPacketTime = 20 * time.Millisecond

// A negotiation is our side of a session's offers and answers (RFC 3264).
type negotiation struct {
	profile           *Profile
	local             netip.AddrPort
	id, version       uint32
	streams           string      // the media lines that we last sent
	agreed            string      // those that the peer last accepted
	before, after     string      // the streams that we have declined, which every later description keeps
	stream            call.Stream // as last agreed
	direction         direction   // the peer's, likewise
	crypto            *crypto     // our key, if we have given one
	fax               *call.Fax   // our T.38 parameters, while the stream is that
	proposed          *call.Fax   // those in our latest offer
	agreedPort        uint16      // ours, as the peer last accepted it
	law               call.Codec  // of the voice, for after a fax
	clearmode, events uint8       // our payload types for these
	idle              bool        // we have no voice to offer
	holding           bool        // we want no voice from the peer
	secure            bool        // our transport is secureRTP
	settled           bool        // data says what the call is, for good
	data              bool
	offering          bool // our offer awaits its answer
}

func newNegotiation() negotiation {
	const clearmode, events = 97, 101
	return negotiation{id: rand.Uint32() >> 1, clearmode: clearmode, events: events}
}

// read takes a peer's description, and keeps the formats that suit the call. The first offer decides
// whether that is a data call; voice and data never stand in for each other.
func (n *negotiation) read(sdp []byte, source netip.Addr, media ...medium) (*description, *mediaError) {
	d, err := parseSDP(sdp, n.profile.SRTP, media...)
	if err != nil {
		return nil, err
	}
	if addr := d.remote.Addr(); addr.Is4() != n.local.Addr().Is4() && !addr.IsUnspecified() {
		return nil, unacceptable(301, "the connection address is of the other IP version")
	}
	if !n.settled {
		n.settled, n.data = true, d.formats[0].codec == call.Clearmode
	}
	d.formats = slices.DeleteFunc(d.formats, func(f format) bool { return (f.codec == call.Clearmode) != n.data })
	if len(d.formats) == 0 {
		return nil, unacceptable(305, "a call cannot change between voice and data")
	}
	if d.source = source; !n.wantsEvents() {
		d.events = 0
	}
	return d, nil
}

func (n *negotiation) wantsEvents() bool { return !n.data && n.profile.Keys == KeysAsEvents }

// offer proposes T.38 if fax is set. Otherwise it proposes both laws, the preferred one first, or
// else CLEARMODE alone.
func (n *negotiation) offer(preferred call.Codec, fax *call.Fax) []byte {
	n.settled, n.offering, n.proposed = true, true, fax
	if fax != nil {
		return n.describe(n.faxLines(fax), sendRecv)
	}
	formats := []format{staticFormats[call.PCMA], staticFormats[call.PCMU]}
	if n.data {
		formats = []format{{call.Clearmode, n.clearmode}}
	} else if preferred == call.PCMU {
		slices.Reverse(formats)
	}
	return n.describe(n.audioLines(formats, n.wantsEvents(), n.offerKey(), n.stream.RTCP), sendRecv)
}

func (n *negotiation) takeAnswer(sdp []byte, source netip.Addr) (*description, *mediaError) {
	wanted := audio
	if n.proposed != nil {
		wanted = image
	}
	d, err := n.read(sdp, source, wanted)
	if err == nil && wanted == audio {
		err = n.checkKey(d)
	}
	if err != nil {
		return nil, err
	}
	if d.rtcp == call.RTCPMux && n.stream.RTCP != call.RTCPMux {
		d.rtcp = call.RTCPNextPort // we did not offer it
	}
	n.fax = n.proposed
	n.agree(d, d.formats[0])
	// Each side names the payload types that it wants to receive.
	if n.data {
		n.stream.ReceiveType = n.clearmode
	} else if d.events != 0 {
		n.stream.ReceiveEventType = n.events
	}
	return d, nil
}

// answer takes the preferred codec if it is offered, which saves a conversion. An offer of T.38 is
// answered with the parameters in fax.
func (n *negotiation) answer(offer *description, preferred call.Codec, fax *call.Fax) []byte {
	chosen := offer.formats[max(0, slices.IndexFunc(offer.formats, func(f format) bool { return f.codec == preferred }))]
	if n.data {
		n.clearmode = chosen.payloadType
	}
	n.events = cmp.Or(offer.events, n.events)
	n.before, n.after, n.fax, n.proposed = offer.before, offer.after, fax, fax
	var lines string
	if fax != nil {
		lines = n.faxLines(fax)
	} else {
		lines = n.audioLines([]format{chosen}, offer.events != 0, n.answerKey(offer), offer.rtcp)
	}
	answer := n.describe(lines, opposite[offer.direction])
	n.agree(offer, chosen)
	return answer
}

// withdraw goes back to the description that was agreed, after an offer that was not.
func (n *negotiation) withdraw() {
	if n.offering, n.proposed = false, n.fax; n.agreed != "" && n.streams != n.agreed {
		n.streams = n.agreed
		n.version++
	}
}

// agree notes the outcome of an offer and its answer, of which d is the peer's.
func (n *negotiation) agree(d *description, f format) {
	n.offering, n.agreed, n.agreedPort, n.direction = false, n.streams, n.local.Port(), d.direction
	paused := !d.direction.receives() || d.remote.Addr().IsUnspecified()
	n.stream = call.Stream{
		Remote: d.remote, Codec: f.codec, PayloadType: f.payloadType, EventType: d.events,
		// A party that holds may play music, and may as well be silent.
		Mute: paused, Quiet: paused || n.holding || !d.direction.sends(),
		KeysBySignalling: n.profile.Keys == KeysInINFO && !n.data,
		PacketTime:       cmp.Or(d.packetTime, n.profile.PacketTime), RTCP: d.rtcp, SRTP: n.srtp(d),
	}
	if n.profile.NAT {
		n.stream.LatchFrom = d.source
	}
	if d.fax == nil {
		n.law = f.codec
	}
}

func (n *negotiation) audioLines(formats []format, events bool, key *crypto, rtcp call.RTCP) string {
	var list, attributes strings.Builder
	for _, f := range formats {
		number := strconv.Itoa(int(f.payloadType))
		list.WriteString(" " + number)
		attributes.WriteString("a=rtpmap:" + number + " " + encodings[f.codec] + "\r\n")
	}
	if events {
		number := strconv.Itoa(int(n.events))
		list.WriteString(" " + number)
		attributes.WriteString("a=rtpmap:" + number + " " + eventEncoding + "\r\na=fmtp:" + number + " 0-15\r\n")
	}
	if key != nil {
		attributes.WriteString(key.line())
	}
	if rtcp == call.RTCPMux {
		attributes.WriteString("a=rtcp-mux\r\n")
	}
	transport := plainRTP
	if n.secure {
		transport = secureRTP
	}
	packetTime := cmp.Or(n.profile.PacketTime, usualPacketTime)
	return "m=audio " + strconv.Itoa(int(n.local.Port())) + " " + transport + list.String() + "\r\n" +
		attributes.String() + "a=ptime:" + strconv.Itoa(int(packetTime.Milliseconds())) + "\r\n"
}

// describe writes a description with as much of a direction as we want, and a new version if it
// differs from the last.
func (n *negotiation) describe(lines string, dir direction) []byte {
	switch {
	case n.idle, n.holding && !dir.sends():
		dir = inactive
	case n.holding:
		dir = sendOnly
	}
	if streams := n.before + lines + "a=" + string(dir) + "\r\n" + n.after; streams != n.streams {
		n.streams = streams
		n.version++
	}
	return n.current()
}

func (n *negotiation) current() []byte {
	family := "IP6"
	if n.local.Addr().Is4() {
		family = "IP4"
	}
	address := "IN " + family + " " + n.local.Addr().String()
	origin := strconv.Itoa(int(n.id)) + " " + strconv.Itoa(int(n.version))
	return []byte("v=0\r\no=- " + origin + " " + address + "\r\ns=-\r\nc=" + address + "\r\nt=0 0\r\n" + n.streams)
}

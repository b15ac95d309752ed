package voip

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sipconv"
)

// FuzzSDP answers any offer that is accepted, and checks that the answer is a description in its turn.
func FuzzSDP(f *testing.F) {
	const session = "v=0\r\no=- 1 1 IN IP4 192.0.2.1\r\ns=-\r\nc=IN IP4 192.0.2.1\r\nt=0 0\r\n"
	f.Add(session+"m=video 2 RTP/AVP 31\r\nm=audio 4 RTP/AVP 8 101\r\na=rtpmap:101 telephone-event/8000\r\na=ptime:30\r\na=rtcp-mux\r\na=sendonly\r\n", uint8(SRTPOff))
	f.Add(session+"m=audio 4 RTP/SAVP 0\r\na=crypto:1 AES_CM_128_HMAC_SHA1_32 inline:"+strings.Repeat("b", 40)+"|2^20 WSH=64\r\n", uint8(SRTPRequired))
	f.Add(session+"m=audio 0 RTP/AVP 0\r\nm=image 6 udptl t38\r\na=T38FaxVersion:0\r\n", uint8(SRTPOptional))
	f.Fuzz(func(t *testing.T, sdp string, protection uint8) {
		n := newNegotiation()
		n.profile, n.local, n.settled = &Profile{SRTP: Protection(protection % 3)}, netip.MustParseAddrPort("192.0.2.2:8"), true
		offer, problem := n.read([]byte(sdp), netip.Addr{}, audio, image)
		if problem != nil {
			return
		}
		answer := n.answer(offer, call.PCMA, offer.fax)
		if !printable(strings.ReplaceAll(string(answer), "\r\n", "")) {
			t.Errorf("the answer is not text: %q", answer)
		}
		if back, problem := parseSDP(answer, n.profile.SRTP, audio, image); problem != nil || back.formats[0].codec != n.stream.Codec {
			t.Errorf("the answer %q reads as %+v, %v", answer, back, problem)
		}
		if n.profile.SRTP == SRTPRequired && n.stream.SRTP == nil {
			t.Error("a stream that must be protected is not")
		}
	})
}

// FuzzISUPBody checks that what is read from any IAM can be written back to it, and as little of it
// as a peer without trust may see.
func FuzzISUPBody(f *testing.F) {
	f.Add([]byte("\x01\x00\x60\x10\x0a\x03\x02\x06\x04\x03\x10\x21\x43\x0a\x04\x03\x17\x65\x87\x13\x01\x13\xc0\x04\x06\x03\x14\x99\x00"), false)
	f.Add([]byte("\x01\x00\x60\x10\x0a\x03\x05\x09\x02\x88\x90\x04\x03\x10\x21\x43\xeb\x03\x03\x10\x21\xea\x01\x07\xc0\x04\xc0\x03\x10\x99\x00"), true)
	f.Fuzz(func(t *testing.T, data []byte, ansi bool) {
		carried := call.Carried{ISUP: data, ANSI: ansi}
		l := leg{shard: &shard{Side: &Side{Options: Options{Plan: sipconv.Plan{CountryCode: "44"}}}}, peer: &Peer{}}
		l.peer.SIPI, l.peer.Variant = true, body{Carried: carried}.variant()
		m, err := l.decode(l.peer.Variant, data)
		if err != nil {
			return
		}
		if m.forwardedTo(); m.Type != isup.IAM {
			return
		}
		setup := m.setup()
		setup.Carried = carried
		sent, err := l.decode(l.peer.Variant, l.signal(setup))
		if err != nil {
			return // its mandatory parameters have outgrown their pointers
		}
		got, caller := sent.setup(), setup.Caller.Digits
		if len(caller) > 32 {
			caller = "" // no number so long is written
		}
		if got.Caller.Withheld || valueOf(got.Presented).Withheld || got.Billing != nil || !setup.Caller.Withheld && got.Caller.Digits != caller {
			t.Errorf("%+v reaches the peer as %+v", setup, got)
		}
	})
}

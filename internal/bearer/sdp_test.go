package bearer

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
)

var descriptions = []struct {
	lines       string
	codec       call.Codec
	remote      string // empty if it is of no use
	payloadType uint8
}{
	{"c=IN IP4 192.0.2.2|m=audio 4000 RTP/AVP 0 8 101", call.PCMA, "192.0.2.2:4000", 8},
	{"c=IN IP4 192.0.2.2|m=audio 4000 RTP/AVP 0|c=IN IP6 2001:db8::2", call.PCMU, "[2001:db8::2]:4000", 0},
	{"c=IN IP4 192.0.2.2|m=image 9 udptl t38|c=IN IP4 192.0.2.9|m=audio 4000 RTP/AVP 8|m=audio 5000 RTP/AVP 8", call.PCMA, "192.0.2.2:4000", 8},
	{"c=IN IP4 192.0.2.2|m=audio 4000 RTP/AVP 97 125|a=rtpmap:97 G726-32/8000|a=rtpmap:125 clearmode/8000", call.Clearmode, "192.0.2.2:4000", 125},
	{"c=IN IP4 192.0.2.2|m=audio 4000 RTP/AVP 8", call.Clearmode, "", 0},
	{"c=IN IP4 192.0.2.2|m=audio 0 RTP/AVP 8", call.PCMA, "", 0},
	{"c=IN IP4 0.0.0.0|m=audio 4000 RTP/AVP 8", call.PCMA, "", 0},
	{"c=IN IP4 224.0.0.1|m=audio 4000 RTP/AVP 8", call.PCMA, "", 0},
	{"m=audio 4000 RTP/AVP 8", call.PCMA, "", 0},
	{"", call.PCMA, "", 0},
}

func TestAGatewaysDescription(t *testing.T) {
	for _, d := range descriptions {
		got, err := readDescription(strings.Split(d.lines, "|"), d.codec)
		if (err != nil) != (d.remote == "") || err == nil && (got.Remote.String() != d.remote || got.PayloadType != d.payloadType) {
			t.Errorf("%s: %+v, %v", d.lines, got, err)
		}
	}
}

func TestOurDescriptionInIPv6(t *testing.T) {
	const want = "v=0|o=- 20000 1 IN IP6 fe80::1|s=-|c=IN IP6 fe80::1|t=0 0|m=audio 20000 RTP/AVP 0|a=rtpmap:0 PCMU/8000|a=ptime:10"
	if got := strings.Join(describe(netip.MustParseAddrPort("[fe80::1%eth0]:20000"), call.PCMU, 10*time.Millisecond), "|"); got != want {
		t.Error(got)
	}
}

func FuzzReadDescription(f *testing.F) {
	for _, d := range descriptions {
		f.Add(d.lines)
	}
	f.Fuzz(func(t *testing.T, lines string) {
		s, err := readDescription(strings.Split(lines, "|"), call.PCMA)
		if err == nil && (!s.Remote.IsValid() || s.Remote.Port() == 0 || s.PayloadType > 127) {
			t.Errorf("accepted as %+v", s)
		}
	})
}

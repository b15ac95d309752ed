package sipua

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode"

	"github.com/emiago/sipgo/sip"
)

var plain = theirRequest(INVITE, 1, "b", "")

func changed(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(plain) }
func asResponse(line string) string  { return changed("INVITE sip:100@192.0.2.1 SIP/2.0", line) }

const (
	taken   = "taken"
	dropped = "dropped"
)

// tortures are of the kinds in RFC 4475, each with its fate: taken, dropped, or a status.
var tortures = map[string]struct{ text, want string }{
	"rare characters in the method": {changed("INVITE", "!odd-M.%2a_+`'~"), taken},
	"escapes in a name":             {changed("To: ", "To: \"a\\\x00\\\"<\\\\\" "), taken},
	"escapes in the URI":            {changed("INVITE sip:100", "INVITE sip:%00%40;a=b?/"), taken},
	"no space after a name":         {changed("From: ", "From: caller"), taken},
	"long values":                   {changed("call", strings.Repeat("long", 5000)), taken},
	"many Vias":                     {changed("From:", strings.Repeat("Via: SIP/2.0/ODD a.example\r\n", 300)+"From:"), taken},
	"a tel URI":                     {changed("sip:100@192.0.2.1", "tel:+441632960001;npdi"), taken},
	"a novel scheme":                {changed("sip:100@192.0.2.1", "soap.beep://192.0.2.1:3002"), taken},
	"a version in lower case":       {changed("1 SIP/2.0", "1 sip/2.0"), taken},
	"line ends first":               {"\r\n\r\n" + plain, taken},
	"no length":                     {changed("Content-Length: 0\r\n", ""), taken},
	"the same length twice":         {changed("Call-ID", "l: 00\r\nCall-ID"), taken},
	"a bad header that we ignore":   {changed("Call-ID", "Date: never\r\nExpires: 99999999999999999999\r\nCall-ID"), taken},
	"an empty reason":               {asResponse("SIP/2.0 100 "), taken},
	"no reason":                     {asResponse("SIP/2.0 200"), taken},
	"a reason in UTF-8":             {asResponse("SIP/2.0 200 = 2**3 хорошо"), taken},
	"a reason like a version":       {asResponse("SIP/2.0 503 SIP-trunk-down"), taken},

	"a length beyond the end":      {changed("Length: 0", "Length: 999"), "400"},
	"a length beyond any message":  {changed("Length: 0", "Length: 4000000000"), "400"},
	"a negative length":            {changed("Length: 0", "Length: -9"), "400"},
	"two lengths":                  {changed("Call-ID", "l: 3\r\nCall-ID") + "abc", "400"},
	"two callers":                  {changed("Call-ID", "f: <sip:c@d>;tag=e\r\nCall-ID"), "400"},
	"two Call-IDs":                 {changed("CSeq", "i: other\r\nCSeq"), "400"},
	"a CSeq too large":             {changed("CSeq: 1", "CSeq: 36893488147419103232"), "400"},
	"another method in CSeq":       {changed("1 INVITE", "1 BYE"), "400"},
	"an open quote":                {changed("To: ", `To: "Mr. `), "400"},
	"an open bracket":              {changed("192.0.2.1>", "192.0.2.1"), "400"},
	"a URI in brackets":            {changed("sip:100@192.0.2.1 ", "<sip:100@192.0.2.1> "), "400"},
	"a space in the URI":           {changed("1 SIP/2.0", "1; lr SIP/2.0"), "400"},
	"two spaces":                   {changed("INVITE sip", "INVITE  sip"), "400"},
	"a space after the version":    {changed("SIP/2.0\r", "SIP/2.0 \r"), "400"},
	"no Call-ID":                   {changed("Call-ID: call\r\n", ""), "400"},
	"a header with no colon":       {changed("Content-Length:", "Nonsense\r\nContent-Length:"), "400"},
	"no empty line":                {strings.TrimSuffix(plain, "\r\n"), "400"},
	"an unknown version":           {changed("SIP/2.0", "SIP/7.0"), "505"},
	"no Via":                       {changed("Via", "Way"), dropped},
	"a Via of separators":          {changed("SIP/2.0/UDP 192.0.2.2", ";;,;,,"), dropped},
	"a port too large":             {changed("192.0.2.2;", "192.0.2.2:65536;"), dropped},
	"a malformed ACK":              {changed("INVITE sip", "ACK sip"), dropped},
	"a status too large":           {asResponse("SIP/2.0 4294967301 Big"), dropped},
	"a status too small":           {asResponse("SIP/2.0 99 Small"), dropped},
	"a response of some other SIP": {asResponse("SIP/7.0 200 SIP/2.0"), dropped},
	"HTTP":                         {asResponse("GET / HTTP/1.1"), dropped},
	"nothing":                      {"", dropped},
}

// A recorder is a network that keeps what is sent, however malformed.
type recorder struct {
	Network
	texts []string
}

func (r *recorder) Send(_ Flow, data []byte, _ func()) { r.texts = append(r.texts, string(data)) }

func TestTortures(t *testing.T) {
	for name, c := range tortures {
		got := taken
		m, err := Parse([]byte(c.text), Flow{Protocol: UDP, Remote: theirs})
		if m == nil {
			got = dropped
		} else if err != nil {
			var r recorder
			RefuseMalformed(&r, m, err)
			got = strings.Fields(r.texts[0])[1]
		}
		if got != c.want {
			t.Errorf("%s: %s (%v); want %s", name, got, err, c.want)
		}
	}
}

var crooked = wire(
	"INVITE sip:100@192.0.2.1;odd SIP/2.0",
	"T :", " sip:100@192.0.2.1 ;   tag  = ours",
	`f   : "A \\\"; tag=no <b>,"  <sip:200@192.0.2.2;tag=no>;x="y;tag=no"`, "  ;", "\tTAG = peer",
	"I:call",
	"cseq: 0009", "  INVITE",
	"V  : SIP  /   2.0", " /UDP", "    192.0.2.2 : 5070 ; branch = b1 , SIP/2.0/TCP other",
	"k: a ,, b", "SUPPORTED: c",
	"c: Application/SDP ; charset=x",
	"L:", "  4",
) + "\x00\r\n\xff"

func TestCompactAndFoldedHeaders(t *testing.T) {
	data := []byte(crooked + plain) // a datagram holds one message: the rest is ignored
	m, err := Parse(data, Flow{})
	if err != nil {
		t.Fatal(err)
	}
	clear(data)
	for _, c := range [][2]string{
		{m.URI, "sip:100@192.0.2.1;odd"},
		{m.To.URI, "sip:100@192.0.2.1"}, {m.To.Tag, "ours"},
		{m.From.URI, "sip:200@192.0.2.2;tag=no"}, {m.From.Tag, "peer"},
		{m.CallID, "call"}, {m.via.host, "192.0.2.2"}, {m.via.branch, "b1"},
		{strings.Join(m.List("Supported"), "|"), "a|b|c"},
		{m.ContentType(), SDP}, {string(m.Body), "\x00\r\n\xff"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q; want %q", c[0], c[1])
		}
	}
	if m.CSeq != 9 || m.ViaPort() != 5070 {
		t.Errorf("CSeq %d, port %d", m.CSeq, m.ViaPort())
	}
}

var hops = map[string]Hop{
	"sip:pbx.example":                      {Host: "pbx.example"},
	"sips:pbx.example;transport=tcp":       {Host: "pbx.example", Transport: TLS},
	"sip:pbx.example;transport=tls":        {Host: "pbx.example", Transport: TLS},
	"SIP:a;b=c?d:e@192.0.2.2:5070;lr?x=y":  {Host: "192.0.2.2", Port: 5070, loose: true},
	"sip:[2001:db8::2]:5070;Transport=Tcp": {Host: "2001:db8::2", Port: 5070, Transport: TCP},

	"sips:pbx.example;transport=udp": {}, "sip:pbx.example;transport=sctp": {}, "tel:+441632960001": {},
	"sip:pbx.example:65536": {}, "sip:pbx.example:-1": {}, "sip:a@": {}, "sip:[]": {}, "sip:[::1": {}, "*": {}, "": {},
}

func TestParseHop(t *testing.T) {
	for uri, want := range hops {
		if got, ok := ParseHop(uri); ok != (want != Hop{}) || ok && got != want {
			t.Errorf("%q: got %+v, %t; want %+v", uri, got, ok, want)
		}
	}
}

// A Call-ID has to reach the same agent after a restart.
func TestHashIsFixed(t *testing.T) {
	const fnv1a uint64 = 0xaf63dc4c8601ec8c
	if got := Hash("a"); got != fnv1a^fnv1a>>32 {
		t.Errorf("got %#x", got)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(crooked)
	for _, c := range tortures {
		if len(c.text) < 1000 {
			f.Add(c.text)
		}
	}
	f.Fuzz(func(t *testing.T, text string) {
		m, err := Parse([]byte(text), Flow{Protocol: UDP, Local: ours, Remote: theirs})
		var r recorder
		switch {
		case m == nil && err == nil:
			t.Fatal("neither a message nor an error")
		case m == nil || m.Status != 0:
			return
		case err != nil:
			RefuseMalformed(&r, m, err)
		default:
			Reply(&r, m, Ringing, Content{})
		}
		if !linesAreWhole(r.texts[0]) {
			t.Fatalf("the response is %q", r.texts[0])
		}
	})
}

func FuzzParseHop(f *testing.F) {
	for uri := range hops {
		f.Add(uri)
	}
	f.Add(`sip:a; b="c;d"e;=;?f="`)
	f.Fuzz(func(t *testing.T, uri string) {
		if hop, ok := ParseHop(uri); ok && hop.Host == "" {
			t.Fatalf("got %+v", hop)
		}
	})
}

// Where sipgo's parser takes a message as well, it must find the same headers and body.
func FuzzHeadAgreesWithSipgo(f *testing.F) {
	f.Add(crooked)
	f.Add(plain)
	peer := sip.NewParser(sip.WithHeadersParsers(map[string]sip.HeaderParser{"content-length": sip.DefaultHeadersParser()["content-length"]}))
	words := func(text string) string {
		return strings.Join(strings.FieldsFunc(text, func(r rune) bool { return r <= ' ' || unicode.IsSpace(r) }), " ")
	}
	f.Fuzz(func(t *testing.T, text string) {
		m, err := Parse([]byte(text), Flow{})
		parsed, _, refused := peer.Parse([]byte(text), false)
		theirs, isRequest := parsed.(*sip.Request)
		if err != nil || refused != nil || !isRequest {
			return
		}
		if !bytes.Equal(m.Body, theirs.Body()) {
			t.Errorf("the body is %q; want %q", m.Body, theirs.Body())
		}
		for _, name := range []string{"Via", "From", "To", "Call-ID", "CSeq", "Contact"} {
			for _, h := range theirs.GetHeaders(name) {
				if !slices.ContainsFunc(slices.Collect(m.each(name)), func(ours string) bool { return words(ours) == words(h.Value()) }) {
					t.Errorf("%s lacks %q", name, h.Value())
				}
			}
		}
	})
}

func FuzzUnfold(f *testing.F) {
	f.Add(" a\r\nb: c \t\r\n \r\n\t d\r\ne\n f\r\n ")
	f.Add("\r\n a")
	folds := regexp.MustCompile(`[ \t]*(\r\n[ \t]+)+`)
	f.Fuzz(func(t *testing.T, text string) {
		if got, want := unfold(text), folds.ReplaceAllLiteralString(text, " "); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}

package config

import (
	"log/slog"
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	utf "golang.org/x/text/encoding/unicode"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/testenv"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sccp"
)

const small = `ss7:
  point_code: 2
  links:
    - name: stp
      connect: 127.0.0.1
trunks:
  - name: exchange
    point_code: 1
    circuits: 1-2
    bearer:
      local: 127.0.0.1:10000
      remote: 127.0.0.1:30000
sip:
  peers:
    - name: voip
      address: 127.0.0.2
routes:
  - {from: exchange, to: voip}
`

var (
	ip     = netip.MustParseAddr
	ipPort = netip.MustParseAddrPort
)

func mustParse(t *testing.T, text string) *Config {
	t.Helper()
	c, err := Parse("tandem.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func readFile(t testing.TB, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func checkEqual[T any](t *testing.T, got, want T) {
	t.Helper()
	for _, value := range []any{got, &got, want, &want} {
		if c, ok := value.(*Config); ok && c != nil {
			c.Source = Source{}
		}
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func TestDefaults(t *testing.T) {
	const s, m = time.Second, time.Minute
	checkEqual(t, mustParse(t, small), &Config{
		DataDir:   "data",
		Store:     Store{Retention: 90 * day},
		Numbering: Numbering{SubscriberDigits: Range{5, 8}},
		SS7: SS7{Variant: isup.ITU, Format: mtp3.Bits14, PointCode: 2, Network: mtp3.National, Links: []Link{{
			Name: "stp", Transport: LinkSCTP, Role: RoleASP, Connect: ipPort("127.0.0.1:2905"),
			Heartbeat: 10 * s, Reaches: []mtp3.PointCode{1}, Priority: 1,
		}}},
		Trunks: []Trunk{{
			Name: "exchange", PointCode: 1, Circuits: []isup.CIC{1, 2}, Outgoing: []isup.CIC{1, 2},
			Selection: SelectLongestIdle, MinDigits: 3, MaxDigits: 15,
			Timers: DefaultTimers(),
			Bearer: Bearer{Codec: PCMA, Local: ipPort("127.0.0.1:10000"), Remote: ipPort("127.0.0.1:30000")},
		}},
		SIP: SIP{
			Realm: "tandem", Digest: []DigestAlgorithm{DigestMD5, DigestSHA256},
			Listen: []Listener{{SIPUDP, ipPort("127.0.0.1:5060")}},
			Peers:  []Peer{{Name: "voip", Host: "127.0.0.2", Port: 5060, Transport: SIPUDP}},
		},
		Media:    Media{Address: ip("127.0.0.1"), Advertise: ip("127.0.0.1"), Ports: Range{20000, 29999}},
		ENUM:     ENUM{Suffixes: []string{"e164.arpa"}, Timeout: 2 * s, CacheSize: 10000},
		IN:       IN{MaxDialogues: 100000, TemporaryConnection: true, ActivityTest: 2 * m},
		Routes:   []Route{{From: "exchange", To: []string{"voip"}}},
		Admin:    Admin{Listen: ipPort("127.0.0.1:8080")},
		Overload: Overload{EmergencyNumbers: []string{"112", "911"}},
		Trace:    Trace{Size: defaultTraceSize},
	})
}

func TestEveryKey(t *testing.T) {
	const s = time.Second
	c, err := Load(filepath.Join("testdata", "every-key.yaml"))
	if err != nil {
		t.Fatal(err)
	}
	checkEqual(t, c, &Config{
		DataDir:   filepath.Join("testdata", "state"),
		Store:     Store{URL: "postgres://tandem@db.example.net/tandem", Node: "london-1", Retention: 7 * day},
		Numbering: Numbering{CountryCode: "44", AreaCode: "1632", InternationalPrefix: "00", SubscriberDigits: Range{6, 6}},
		SS7: SS7{Variant: isup.ANSI, Format: mtp3.Bits16, PointCode: 2, Network: mtp3.InternationalSpare, Links: []Link{{
			Name: "out", Transport: LinkSCTPUDP, Role: RoleIPSP,
			Connect: ipPort("192.0.2.1:2905"), Local: ipPort("192.0.2.10:0"), UDPPort: 9900, PeerUDPPort: 9901,
			RoutingContext: new(uint32(0)), PeerRoutingContext: new(uint32(10)), NetworkAppearance: new(uint32(1<<32 - 1)),
			Reaches: []mtp3.PointCode{1, 32}, Priority: 1,
		}, {
			Name: "in", Transport: LinkTCP, Role: RoleSG, Listen: ipPort("[::]:2906"),
			Allow:     []netip.Prefix{netip.MustParsePrefix("2001:db8::1/128"), netip.MustParsePrefix("192.0.2.0/24")},
			Heartbeat: 10 * s, Reaches: []mtp3.PointCode{1, 3, 32}, Priority: 1,
		}}},
		Trunks: []Trunk{{
			Name: "exchange", PointCode: 1, Circuits: []isup.CIC{1, 2, 5, 16383}, Outgoing: []isup.CIC{1, 2},
			Selection: SelectHighest, Overlap: true, MinDigits: 3, MaxDigits: 11,
			Timers: Timers{
				T1: 1 * s, T5: 5 * s, T7: 7 * s, T9: 9 * s, T10: 10 * s, T11: 11 * s, T16: 16 * s, T17: 17 * s, T22: 22 * s, T23: 23 * s, T35: 35 * s,
				T2: 180 * s, T4: 10 * s, T6: 30 * s, T8: 15 * s, T12: 15 * s, T13: 60 * s, T14: 15 * s, T15: 60 * s, T18: 15 * s, T19: 60 * s, T20: 15 * s, T21: 60 * s,
				T24: 2 * s, T25: 5 * s, T26: 120 * s, T27: 240 * s, T28: 10 * s, T33: 15 * s, T34: 3 * s, T36: 15 * s, Congestion: 5 * s,
			},
			Bearer: Bearer{Codec: PCMA, Local: ipPort("192.0.2.10:10000"), Remote: ipPort("192.0.2.2:30000")},
		}},
		SIP: SIP{
			Realm: "tandem", Digest: []DigestAlgorithm{DigestMD5, DigestSHA256},
			Listen:    []Listener{{SIPUDP, ipPort("0.0.0.0:5060")}, {SIPTCP, ipPort("[::1]:5061")}},
			Advertise: ip("198.51.100.10"),
			Peers: []Peer{
				{
					Name: "voip", Host: "sip.example.net", Transport: SIPTCP, AnyPort: true, Trusted: true, Timeout: 4 * s,
					StatusToCause: map[int]uint8{486: 17}, CauseToStatus: map[uint8]int{34: 480},
				},
				{Name: "six", Host: "2001:db8::1", Port: 5070, Transport: SIPUDP},
			},
		},
		Media: Media{Address: ip("10.0.0.11"), Advertise: ip("198.51.100.11"), Ports: Range{50000, 50099}},
		ENUM:  ENUM{[]netip.AddrPort{ipPort("192.0.2.53:53"), ipPort("192.0.2.54:5353")}, []string{"e164.example.net"}, s / 2, 5},
		IN: IN{
			GlobalTitle: "441632960001", MaxDialogues: 50, ActivityTest: 45 * s,
			Subsystems: []Subsystem{{12, inap.CS2}, {146, inap.CAP4}},
			Translations: []sccp.Translation{
				{Prefix: "4416", HasTranslationType: true, PointCode: 32, SSN: 147, RouteOnSSN: true}, {PointCode: 1},
			},
			Triggers:       []Trigger{{1<<31 - 1, "+44800", "six", true, true, s, 20 * s, 15 * s}},
			RoutingNumbers: []string{"+441632960909", "+441632960910", "0123"},
			SCPs: []SCP{{
				Name: "prepaid", LocalSSN: 149, Protocol: inap.CAP3, ServiceKey: 7, Timeout: 3 * s, ContinueOnFailure: true,
				Address: sccp.Address{PointCode: 3, HasPointCode: true, SSN: 148, Title: sccp.E164("441632960002"), RouteOnTitle: true},
			}},
			Announcements: map[int]string{1: filepath.Join("testdata", "welcome.wav")},
		},
		Routes:   []Route{{"exchange", "0800", 1, "+44", "prepaid", []string{"enum", "voip"}, ""}},
		Admin:    Admin{Listen: ipPort("127.0.0.2:8080")},
		Overload: Overload{EmergencyNumbers: []string{"112", "911"}},
		Trace:    Trace{Size: defaultTraceSize},
		Log:      Log{slog.LevelDebug, true},
	})
}

func TestANSIDefaults(t *testing.T) {
	c := mustParse(t, strings.Replace(small, "ss7:", "ss7:\n  variant: ansi", 1))
	checkEqual(t, c.SS7.Format, mtp3.Bits24)
	checkEqual(t, c.Trunks[0].Bearer.Codec, PCMU)
}

func TestDiallingPrefixes(t *testing.T) {
	for country, want := range map[string]string{"44": "0/00", "1": "1/011", "7": "8/810", "39": "/00", "61": "0/0011", "81": "0/010"} {
		n := mustParse(t, "numbering: {country_code: "+country+"}").Numbering
		checkEqual(t, n.NationalPrefix+"/"+n.InternationalPrefix, want)
	}
}

func TestMergesYieldToOwnKeysAndEarlierSources(t *testing.T) {
	c := mustParse(t, `
sip:
  peers:
    - &a {name: a, address: 127.0.0.2, trusted: true}
    - &b {name: &second b, address: 127.0.0.3, trusted: false}
    - name: c
      <<: [*a, *b]
      address: 127.0.0.4
routes: {to: *second}
`)
	checkEqual(t, c.SIP.Peers[2], Peer{Name: "c", Host: "127.0.0.4", Port: 5060, Transport: SIPUDP, Trusted: true})
	checkEqual(t, c.Routes[0].To, []string{"b"})
}

func TestHoweverItIsSaved(t *testing.T) {
	t.Chdir("testdata")
	text := readFile(t, "every-key.yaml")
	encode := func(e encoding.Encoding) string {
		encoded, err := e.NewEncoder().String(strings.ReplaceAll(text, "\n", "\r\n"))
		if err != nil {
			t.Fatal(err)
		}
		return encoded
	}
	for name, saved := range map[string]string{
		"CRLF":              encode(utf.UTF8),
		"BOM":               encode(utf.UTF8BOM),
		"UTF-16LE":          encode(utf.UTF16(utf.LittleEndian, utf.UseBOM)),
		"UTF-16BE":          encode(utf.UTF16(utf.BigEndian, utf.UseBOM)),
		"UTF-16 unmarked":   encode(utf.UTF16(utf.LittleEndian, utf.IgnoreBOM)),
		"CR":                strings.ReplaceAll(text, "\n", "\r"),
		"no final newline":  strings.TrimSpace(text),
		"trailing blanks":   strings.ReplaceAll(text, "\n", " \t\n\t\n"),
		"tabbed comments":   strings.ReplaceAll(text, "\n", "\t# note\n\t# note\n"),
		"tab after a colon": strings.ReplaceAll(text, ": ", ":\t"),
		"Latin-1 comment":   "# Z\xfcrich\n" + text,
		"document markers":  "%YAML 1.2\n---\n" + text + "...\n",
		"closing marker":    text + "---\n",
		"tags":              strings.Replace(text, "0800", "!!str 0800", 1),
	} {
		t.Run(name, func(t *testing.T) { checkEqual(t, mustParse(t, saved), mustParse(t, text)) })
	}
}

func TestSharedConfiguration(t *testing.T) {
	text := readFile(t, testenv.Shared(t, "config/isup.yaml"))
	circuits := mustParse(t, text).Trunks[0].Circuits
	if len(circuits) != 30 || slices.Contains(circuits, 16) {
		t.Errorf("circuits: %v", circuits)
	}
	checkEqual(t, len(mustParse(t, strings.Replace(text, "1-15,17-31", "1-2000", 1)).Trunks[0].Outgoing), 2000)
}

func TestManual(t *testing.T) {
	manual := readFile(t, filepath.Join(testenv.Root(t), "docs", "configuration.md"))
	examples := regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllStringSubmatch(manual, -1)
	if len(examples) == 0 {
		t.Fatal("the manual has no example")
	}
	t.Chdir("testdata")
	for _, example := range examples {
		mustParse(t, example[1])
	}
	keys := regexp.MustCompile(`[\s{]([a-z]\w+):\s`)
	for _, match := range keys.FindAllStringSubmatch(readFile(t, "every-key.yaml"), -1) {
		if key := match[1]; !strings.Contains(manual, "`"+key+"`") && !strings.Contains(manual, "## "+key+"\n") {
			t.Errorf("the manual lacks %s", key)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(small))
	f.Add([]byte(readFile(f, "testdata/every-key.yaml")))
	f.Add([]byte("log: &a {level: !!str info}\nadmin:\n  <<: [*a]\n? data_dir\n: |\n  x\n---\n"))
	f.Add([]byte("a: &a [" + strings.Repeat("1, ", 1000) + "1]\nb: [" + strings.Repeat("*a , ", 1000) + "1]\nc: 1\nd: 1\n"))
	place := regexp.MustCompile(`^f:[1-9]\d*: \S`)
	f.Fuzz(func(t *testing.T, text []byte) {
		c, err := Parse("f", text)
		if (c == nil) == (err == nil) {
			t.Fatalf("got %v and %v", c, err)
		}
		if err == nil {
			return
		}
		for line := range strings.Lines(err.Error()) {
			if !place.MatchString(line) {
				t.Errorf("%q names no place", line)
			}
		}
	})
}

package describe

import (
	"encoding/hex"
	"fmt"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/miekg/dns"
)

func outline(nodes []Node, depth int) (text string) {
	for _, n := range nodes {
		text += strings.TrimRight(fmt.Sprintf("%*s%s: %s", depth, "", n.Name, n.Value), " ") + "\n" + outline(n.Fields, depth+1)
	}
	return text
}

func checkView(t *testing.T, v View, head string, parts ...string) {
	t.Helper()
	if got := strings.Join([]string{v.Protocol, v.Label, v.Summary, v.Malformed}, "|"); got != head {
		t.Errorf("got %q, want %q", got, head)
	}
	for _, part := range parts {
		if got := outline(v.Fields, 0); !strings.Contains(got, part) {
			t.Errorf("no %q in\n%s", part, got)
		}
	}
}

const sipI = "SIP/2.0 486 Busy\x1b\r\nCSeq: 1\r\n INVITE\r\nc: multipart/mixed;boundary=b\r\n\r\n" +
	"--b\r\nContent-Type: application/sdp\r\n\r\nv=0\r\nm=audio 4 RTP/AVP 8\r\na=sendrecv\r\n\r\n" +
	"--b\r\nContent-Type: application/ISUP;version=itu-t92+\r\n\r\n\x0c\x02\x00\x02\x80\x91\r\n--b--\r\n"

func TestSIPWithItsBodies(t *testing.T) {
	v := Dialect{}.SIP(SIPText(sipI))
	checkView(t, v, `SIP|486 Busy\x1b|INVITE|`, " c: multipart/mixed;boundary=b\n",
		" application/sdp:\n  version: 0\n  media: audio 4 RTP/AVP 8\n   attribute: sendrecv\n", " application/isup: REL  cause 17 (user busy)\n  cause indicators")
	if v.Hex != hex.EncodeToString([]byte(sipI)) || !strings.Contains(v.Text, `\x0c\x02\x00\x02\x80\x91`) {
		t.Errorf("got %q and %s", v.Text, v.Hex)
	}
	checkView(t, Dialect{}.SIP(SIPText("GET / HTTP/1.1\r\n\r\n")), "SIP|malformed||the first line is neither a request's nor a response's")
}

func naptrReply(tb testing.TB, rcode int) []byte {
	m := new(dns.Msg).SetRcode(new(dns.Msg).SetQuestion("1.e164.arpa.", dns.TypeNAPTR), rcode)
	record, _ := dns.NewRR(`1.e164.arpa. 60 NAPTR 10 20 "u" "E2U+sip" "!^(.*)$!sip:\\1@example.com!" .`)
	m.Answer = []dns.RR{record}
	b, err := m.Pack()
	if err != nil {
		tb.Fatal(err)
	}
	return b
}

func TestDNS(t *testing.T) {
	checkView(t, DNS(naptrReply(t, dns.RcodeSuccess)), "DNS|1 answer|1.e164.arpa.|", " preference: 20\n", ` regexp: !^(.*)$!sip:\1@example.com!`)
	checkView(t, DNS(naptrReply(t, dns.RcodeNameError)), "DNS|NXDOMAIN|1.e164.arpa.|")
}

const piggybacked = "200 7 OK\r\nI: 1a\r\n\r\nm=audio 4 RTP/AVP 8\r\n.\r\nDLCX 8 ds/1@mgw MGCP 1.0\r\nE: 900\r\n"

func TestMGCP(t *testing.T) {
	checkView(t, MGCP([]byte(piggybacked)), "MGCP|200 OK, DLCX|ds/1@mgw|", " connection ID: 1a\n session description:\n  media: audio", " reason code: 900\n")
}

func FuzzViews(f *testing.F) {
	for _, seed := range [][]byte{[]byte(sipI), []byte(piggybacked), naptrReply(f, 0)} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		for _, v := range []View{Dialect{}.SIP(b), DNS(b), MGCP(b)} {
			if text := v.Label + v.Summary + v.Text + outline(v.Fields, 0); !utf8.ValidString(text) || strings.ContainsAny(text, "\x00\x1b") {
				t.Errorf("%s gives %q", v.Protocol, text)
			}
		}
	})
}

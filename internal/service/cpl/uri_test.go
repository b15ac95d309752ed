package cpl

import (
	"strings"
	"testing"
)

// FuzzURIs is for what a script meets in a call: callers' addresses and languages, and a server's list.
func FuzzURIs(f *testing.F) {
	f.Add("sips:al%69ce:pw@[2001:DB8::1]:05061;user=phone;ttl=1?subject=x", "tel:+44-1632-960001;ext=1")
	f.Add("\uFEFF# a list\r\nsip:alice@example.com\r\n", "en-GB;q=0.8, fr;q=0")
	f.Fuzz(func(t *testing.T, one, other string) {
		if u, v := parseURI(one), parseURI(other); !u.equal(u) || u.equal(v) != v.equal(u) {
			t.Errorf("%+v and %+v compare wrongly", u, v)
		}
		if found, _ := readURIList(one); len(found) > maxLocations || len(languageRanges(other)) > 32 {
			t.Errorf("%d locations, and the languages %q", len(found), languageRanges(other))
		}
	})
}

func FuzzMailto(f *testing.F) {
	f.Add("mailto:alice@example.com,Bob%20%3Cbob@example.com%3E?cc=c@example.com&reply-to=d@example.com&subject=a%0Ab&body=c")
	f.Fuzz(func(t *testing.T, text string) {
		m, err := parseMailto(text)
		if err == nil && (len(m.To) == 0 || len(m.To) > maxRecipients || strings.ContainsAny(strings.Join(m.To, "")+m.ReplyTo, "\r\n\x00")) {
			t.Errorf("it goes to %q, with replies to %q", m.To, m.ReplyTo)
		}
	})
}

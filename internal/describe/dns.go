package describe

import (
	"encoding/hex"
	"fmt"
	"strings"

	"github.com/miekg/dns"
)

// DNS describes a query or a response.
func DNS(b []byte) View {
	v := View{Protocol: "DNS", Fields: []Node{}, Hex: hex.EncodeToString(b)}
	var m dns.Msg
	if err := m.Unpack(b); err != nil {
		v.Label, v.Malformed = "malformed", err.Error()
		return v
	}
	v.Label, v.Fields = "query", append(v.Fields, leaf("ID", fmt.Sprint(m.Id)))
	for _, q := range m.Question {
		v.Label, v.Summary = dns.Type(q.Qtype).String()+" query", legible(q.Name)
		v.Fields = append(v.Fields, leaf("question", q.Name+" "+dns.Type(q.Qtype).String()))
	}
	if m.Response {
		dnsResponse(&v, &m)
	}
	return v
}

func dnsResponse(v *View, m *dns.Msg) {
	code, known := dns.RcodeToString[m.Rcode]
	if !known {
		code = fmt.Sprint("RCODE ", m.Rcode)
	}
	v.Fields = append(v.Fields, leaf("response code", code), leaf("authoritative", fmt.Sprint(m.Authoritative)))
	switch {
	case m.Truncated:
		v.Label = "truncated"
	case m.Rcode != dns.RcodeSuccess:
		v.Label = code
	case len(m.Answer) == 1:
		v.Label = "1 answer"
	default:
		v.Label = fmt.Sprint(len(m.Answer), " answers")
	}
	for _, record := range m.Answer {
		v.Fields = append(v.Fields, dnsRecord("answer", record))
	}
	for _, record := range m.Ns {
		v.Fields = append(v.Fields, dnsRecord("authority", record))
	}
}

// dnsRecord gives the record as in a zone file.
func dnsRecord(section string, record dns.RR) Node {
	n := leaf(section, strings.ReplaceAll(record.String(), "\t", " "))
	if r, ok := record.(*dns.NAPTR); ok {
		n.Fields = []Node{
			leaf("order", fmt.Sprint(r.Order)), leaf("preference", fmt.Sprint(r.Preference)), leaf("flags", r.Flags),
			leaf("services", r.Service), leaf("regexp", strings.ReplaceAll(r.Regexp, `\\`, `\`)), leaf("replacement", r.Replacement),
		}
	}
	return n
}

package sipua

import (
	"net/netip"
	"testing"
)

func FuzzContacts(f *testing.F) {
	for _, seed := range []string{"*", `"A, \"B\"" <sip:a%20b:c@[::1]:5;transport=tcp?x=y>;q=0.5;expires=1, sip:h`, `" <sips:@>;q=`} {
		f.Add(seed)
	}
	flow := Flow{Protocol: TCP, Local: netip.MustParseAddrPort("[::1]:5060"), Remote: netip.MustParseAddrPort("[::2]:9")}
	f.Fuzz(func(t *testing.T, value string) {
		DisplayName(value)
		m, err := Parse([]byte("REGISTER sip:h SIP/2.0\r\nVia: SIP/2.0/TCP h;branch=1\r\nFrom: <sip:a@h>\r\nTo: <sip:a@h>\r\n"+
			"Call-ID: 1\r\nCSeq: 1 REGISTER\r\nContact: "+value+"\r\nContent-Length: 0\r\n\r\n"), flow)
		if err != nil {
			return
		}
		contacts, _, _ := m.Contacts()
		for _, c := range contacts {
			back, ok := FlowBack(m.WayBack(), c.URI)
			if !ok || back.Remote != flow.Remote || back.Redial.IsValid() && back.Redial.Addr() != flow.Remote.Addr() {
				t.Errorf("%q is called over %+v", c.URI, back)
			}
		}
	})
}

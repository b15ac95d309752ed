package sim

import (
	"fmt"
	"net/netip"
	"strings"

	"github.com/tandem-gw/tandem/internal/sipua"
)

// A Phone writes SIP messages. It has no timers, and answers nothing by itself.
type Phone struct {
	Address  netip.AddrPort
	Protocol sipua.Protocol
	Send     func([]byte)
}

// A Dialog is one of a phone's calls. Its fields may be changed to make odd requests.
type Dialog struct {
	Phone    *Phone
	CallID   string
	Tag      string // ours
	From, To string // as in our requests
	Target   string
	CSeq     uint32

	invite *sipua.Message // theirs
	uri    string         // of our latest INVITE, as are the next three
	to     string
	branch string
	cseq   uint32
}

// NewCall prepares a call between two URIs. Invite places it.
func (p *Phone) NewCall(from, to string) *Dialog {
	tag := sipua.Token()
	return &Dialog{Phone: p, CallID: sipua.Token() + sipua.Token(), Tag: tag, From: "<" + from + ">;tag=" + tag, To: "<" + to + ">", Target: to}
}

// Take returns the dialog for an INVITE that the phone has received.
func (p *Phone) Take(invite *sipua.Message) *Dialog {
	tag := sipua.Token()
	return &Dialog{
		Phone: p, CallID: invite.CallID, Tag: tag, From: invite.Header("To") + ";tag=" + tag, To: invite.Header("From"),
		Target: sipua.ParseAddress(invite.Header("Contact")).URI, invite: invite,
	}
}

// Reply answers the INVITE that was taken.
func (d *Dialog) Reply(status sipua.Status, c sipua.Content) {
	d.Phone.Send(d.invite.Response(status, d.Tag, d.Phone.withContact(c)))
}

// Respond answers any request.
func (p *Phone) Respond(request *sipua.Message, status sipua.Status) {
	p.Send(request.Response(status, sipua.Token(), sipua.Content{}))
}

// Invite sends an INVITE, or a re-INVITE.
func (d *Dialog) Invite(c sipua.Content) {
	d.CSeq++
	d.uri, d.to, d.branch, d.cseq = d.Target, d.To, sipua.Token(), d.CSeq
	d.send(sipua.INVITE, d.uri, d.to, d.branch, d.cseq, d.Phone.withContact(c))
}

// Cancel withdraws our INVITE.
func (d *Dialog) Cancel(c sipua.Content) { d.send(sipua.CANCEL, d.uri, d.to, d.branch, d.cseq, c) }

// Ack acknowledges the final response to our INVITE.
func (d *Dialog) Ack(response *sipua.Message, c sipua.Content) {
	if response.Status >= 300 {
		d.send(sipua.ACK, d.uri, response.Header("To"), d.branch, d.cseq, c)
		return
	}
	d.Learn(response)
	d.send(sipua.ACK, d.Target, d.To, sipua.Token(), d.cseq, c)
}

// Learn takes the other party's tag and address from its response.
func (d *Dialog) Learn(response *sipua.Message) {
	d.To, d.Target = response.Header("To"), sipua.ParseAddress(response.Header("Contact")).URI
}

// Request sends any other request, such as BYE.
func (d *Dialog) Request(method sipua.Method, c sipua.Content) {
	d.CSeq++
	d.send(method, d.Target, d.To, sipua.Token(), d.CSeq, c)
}

func (d *Dialog) send(method sipua.Method, uri, to, branch string, cseq uint32, c sipua.Content) {
	b := fmt.Appendf(nil, "%s %s SIP/2.0\r\nVia: SIP/2.0/%s %s;branch=z9hG4bK%s\r\nFrom: %s\r\nTo: %s\r\nCall-ID: %s\r\nCSeq: %d %s\r\n",
		method, uri, d.Phone.Protocol, d.Phone.Address, branch, d.From, to, d.CallID, cseq, method)
	for _, h := range withDefault(c, "Max-Forwards", "70").Headers {
		b = fmt.Appendf(b, "%s: %s\r\n", h.Name, h.Value)
	}
	if len(c.Body) > 0 {
		b = fmt.Appendf(b, "Content-Type: %s\r\n", c.Type)
	}
	d.Phone.Send(fmt.Appendf(b, "Content-Length: %d\r\n\r\n%s", len(c.Body), c.Body))
}

func (p *Phone) withContact(c sipua.Content) sipua.Content {
	return withDefault(c, "Contact", fmt.Sprintf("<sip:%s;transport=%s>", p.Address, strings.ToLower(string(p.Protocol))))
}

func withDefault(c sipua.Content, name, value string) sipua.Content {
	for _, h := range c.Headers {
		if h.Name == name {
			return c
		}
	}
	c.Headers = append([]sipua.Header{{Name: name, Value: value}}, c.Headers...)
	return c
}

// The formats of SDP, as rtpmap has them.
const (
	PCMU      = "0 PCMU/8000"
	PCMA      = "8 PCMA/8000"
	Clearmode = "97 CLEARMODE/8000"
)

// SDP describes one audio stream.
func SDP(at netip.AddrPort, formats ...string) sipua.Content {
	var numbers, maps string
	for _, f := range formats {
		numbers += " " + strings.Fields(f)[0]
		maps += "a=rtpmap:" + f + "\r\n"
	}
	address := "IN IP4 " + at.Addr().String()
	if at.Addr().Is6() {
		address = "IN IP6 " + at.Addr().String()
	}
	body := fmt.Appendf(nil, "v=0\r\no=- 1 1 %s\r\ns=-\r\nc=%[1]s\r\nt=0 0\r\nm=audio %d RTP/AVP%s\r\n%s", address, at.Port(), numbers, maps)
	return sipua.Content{Type: sipua.SDP, Body: body}
}

// ReadSDP returns the address and the codecs in one of the gateway's descriptions.
func ReadSDP(m *sipua.Message) (at netip.AddrPort, formats []string) {
	var addr netip.Addr
	var port uint16
	for line := range strings.SplitSeq(string(m.Body), "\r\n") {
		if format, ok := strings.CutPrefix(line, "a=rtpmap:"); ok && !strings.Contains(format, "telephone-event") {
			formats = append(formats, format)
		} else if strings.HasPrefix(line, "c=") {
			addr, _ = netip.ParseAddr(line[strings.LastIndexByte(line, ' ')+1:])
		} else if strings.HasPrefix(line, "m=audio") && port == 0 {
			_, _ = fmt.Sscanf(line, "m=audio %d", &port) // it stays 0
		}
	}
	return netip.AddrPortFrom(addr, port), formats
}

// SIPLabel names a message in a ladder diagram.
func SIPLabel(m *sipua.Message) string {
	if m.Status == 0 {
		return string(m.Method)
	}
	return fmt.Sprintf("%d %s", m.Status, m.Status.Phrase())
}

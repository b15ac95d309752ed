package calls_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// A phone passes over 100 Trying, and over repeats.
type phone struct {
	*sim.Phone
	lab   *lab
	inbox []*sipua.Message
	seen  map[string]int
	// progressed is when the last provisional response came. It is repeated each minute.
	progressed time.Time
}

func (l *lab) phoneAt(protocol sipua.Protocol, address string) *phone {
	l.mu.Lock()
	defer l.mu.Unlock()
	p := &phone{Phone: l.network.Phone(protocol, netip.MustParseAddrPort(address)), lab: l, seen: map[string]int{}}
	send := p.Send
	p.Send = func(data []byte) {
		send(data)
		l.pass(0)
	}
	l.phones[p.Address] = p
	return p
}

func identity(m *sipua.Message) string {
	return fmt.Sprint(m.CallID, m.From.Tag, m.To.Tag, m.CSeq, m.Method, m.Status)
}

// deliver fails where there is no phone, as a refused connection would.
func (l *lab) deliver(m *sipua.Message) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	p := l.phones[m.Flow.Local]
	if p == nil {
		return false
	}
	p.seen[identity(m)]++
	news := m.Status != 100 && p.seen[identity(m)] == 1
	if m.Status > 100 && m.Status < 200 {
		news, p.progressed = time.Since(p.progressed) != time.Minute, time.Now()
	}
	if news {
		p.inbox = append(p.inbox, m)
	}
	return true
}

func (p *phone) take(what string, wanted func(*sipua.Message) bool) *sipua.Message {
	p.lab.Helper()
	p.lab.pass(0)
	p.lab.mu.Lock()
	defer p.lab.mu.Unlock()
	i := slices.IndexFunc(p.inbox, wanted)
	if i < 0 {
		p.lab.Fatalf("the phone at %s got no %s", p.Address, what)
	}
	m := p.inbox[i]
	p.inbox = slices.Delete(p.inbox, i, i+1)
	return m
}

func (p *phone) voice() netip.AddrPort { return netip.AddrPortFrom(p.Address.Addr(), 6000) }

func (p *phone) sdp(formats ...string) sipua.Content {
	if formats == nil {
		formats = []string{sim.PCMA}
	}
	return sim.SDP(p.voice(), formats...)
}

// with adds headers, given as "Name: value".
func with(c sipua.Content, headers ...string) sipua.Content {
	for _, h := range headers {
		name, value, _ := strings.Cut(h, ": ")
		c.Headers = append(c.Headers, sipua.Header{Name: name, Value: value})
	}
	return c
}

func headers(lines ...string) sipua.Content { return with(sipua.Content{}, lines...) }

// Prepare returns a call from +441632960888 to a user or a URI, not yet placed.
func (p *phone) Prepare(target string) *dialog {
	if !strings.Contains(target, ":") {
		target = "sip:" + target + "@127.0.0.1"
	}
	return &dialog{Dialog: p.NewCall("sip:+441632960888@"+p.Address.String(), target), phone: p}
}

func (p *phone) Dial(target string, headers ...string) *dialog {
	return p.Prepare(target).Offer(with(p.sdp(), headers...))
}

func (p *phone) ExpectInvite() *dialog {
	p.lab.Helper()
	m := p.take("INVITE", func(m *sipua.Message) bool { return m.Method == sipua.INVITE && m.Status == 0 && m.To.Tag == "" })
	return &dialog{Dialog: p.Take(m), phone: p, last: m}
}

type dialog struct {
	*sim.Dialog
	phone *phone
	last  *sipua.Message // from the gateway
}

func first(contents []sipua.Content) sipua.Content { return append(contents, sipua.Content{})[0] }

func (d *dialog) Offer(c sipua.Content) *dialog {
	d.Invite(c)
	return d
}

// Receive takes the dialog's next message, which must be this request, or a response with this status.
func (d *dialog) Receive(method sipua.Method, status sipua.Status) *dialog {
	d.phone.lab.Helper()
	want := sim.SIPLabel(&sipua.Message{Method: method, Status: status})
	d.last = d.phone.take(want, func(m *sipua.Message) bool { return m.CallID == d.CallID })
	if d.last.Status != status || status == 0 && d.last.Method != method {
		d.phone.lab.Fatalf("the phone got %s, want %s", sim.SIPLabel(d.last), want)
	}
	return d
}

// Expect takes a response, and acknowledges the final one to an INVITE.
func (d *dialog) Expect(status sipua.Status, ack ...sipua.Content) *dialog {
	d.phone.lab.Helper()
	if d.Receive("", status); status >= 200 && d.last.Method == sipua.INVITE {
		d.Ack(d.last, first(ack))
	}
	return d
}

// ExpectRequest takes a request, and confirms it.
func (d *dialog) ExpectRequest(method sipua.Method) *dialog {
	d.phone.lab.Helper()
	d.Phone.Respond(d.Receive(method, 0).last, 200)
	return d
}

func (d *dialog) ExpectBye() *dialog {
	d.phone.lab.Helper()
	return d.ExpectRequest(sipua.BYE)
}

// ExpectCancel leaves the CANCEL as the last message.
func (d *dialog) ExpectCancel() *dialog {
	d.phone.lab.Helper()
	cancel := d.ExpectRequest(sipua.CANCEL).last
	d.Reply(487).last = cancel
	return d
}

// Reply answers the gateway's INVITE, and takes the ACK of a final response.
func (d *dialog) Reply(status sipua.Status, c ...sipua.Content) *dialog {
	d.phone.lab.Helper()
	if d.Dialog.Reply(status, first(c)); status >= 200 {
		d.Receive(sipua.ACK, 0)
	}
	return d
}

func (d *dialog) Answer() *dialog {
	d.phone.lab.Helper()
	return d.Reply(200, d.phone.sdp())
}

func (d *dialog) Bye(lines ...string) *dialog {
	d.phone.lab.Helper()
	d.Request(sipua.BYE, headers(lines...))
	return d.Expect(200)
}

// GiveUp cancels our INVITE.
func (d *dialog) GiveUp(lines ...string) *dialog {
	d.phone.lab.Helper()
	d.Cancel(headers(lines...))
	return d.Expect(200).Expect(487)
}

func (d *dialog) Header(name, want string) *dialog {
	d.phone.lab.Helper()
	equal(d.phone.lab, name, strings.Join(d.last.List(name), ", "), want)
	return d
}

func (d *dialog) URI(want string) *dialog {
	d.phone.lab.Helper()
	equal(d.phone.lab, "the Request-URI", d.last.URI, want)
	return d
}

func (d *dialog) Formats(want ...string) *dialog {
	d.phone.lab.Helper()
	_, formats := sim.ReadSDP(d.last)
	equal(d.phone.lab, "the SDP's formats", strings.Join(formats, ", "), strings.Join(want, ", "))
	return d
}

func (d *dialog) BodyHas(text string) *dialog {
	d.phone.lab.Helper()
	if !strings.Contains(string(d.last.Body), text) {
		d.phone.lab.Errorf("no %q in the body:\n%s", text, d.last.Body)
	}
	return d
}

package calls_test

import (
	"context"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/tandem-gw/tandem/internal/gateway"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/m2pa"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sctp"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// linksAre puts links in place of the lab's own. Each has a cable to itself, whose far end the test plays.
func linksAre(links ...string) edit {
	text := "links:"
	for _, keys := range links {
		text += "\n    - {transport: tcp, connect: 127.0.0.1, name: " + keys + "}"
	}
	return edit{"links: {name: stp, transport: tcp, connect: 127.0.0.1}", text}
}

func relayKeys(keys ...string) edit {
	return edit{"trunks:", "  relay: [{" + strings.Join(keys, "}, {") + "}]\ntrunks:"}
}

func (l *lab) linkStatus(name string) gateway.LinkStatus {
	l.pass(0)
	all := l.gateway.Links()
	return all[slices.IndexFunc(all, func(s gateway.LinkStatus) bool { return s.Name == name })]
}

// assertAlarm checks how often an alarm has risen, and whether it stands.
func (l *lab) assertAlarm(kind, subject string, times int, stands bool) {
	l.Helper()
	l.assertLogged(fmt.Sprintf(`"alarm: %s" subject=%q`, kind, subject), times)
	if stands {
		times--
	}
	l.assertLogged(fmt.Sprintf(`"alarm cleared: %s" subject=%q`, kind, subject), times)
}

// farTraffic is the user traffic at the far end of a link.
type farTraffic struct {
	lab      *lab
	own      mtp3.PointCode
	transmit func(mtp3.Message)

	mu    sync.Mutex
	inbox []mtp3.Message
}

func (f *farTraffic) note(m mtp3.Message) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.inbox = append(f.inbox, m)
}

func (f *farTraffic) drain() (inbox []mtp3.Message) {
	f.lab.pass(0)
	f.mu.Lock()
	defer f.mu.Unlock()
	inbox, f.inbox = f.inbox, nil
	return inbox
}

func (f *farTraffic) SendTo(to mtp3.PointCode, m isup.Message) {
	f.lab.pass(0)
	data, _ := isup.ITU.Append(nil, m)
	f.transmit(mtp3.Message{OPC: f.own, DPC: to, Service: mtp3.ISUP, Network: mtp3.National, SLS: uint8(m.CIC & 15), Data: data})
	f.lab.pass(0)
}

func (f *farTraffic) Send(m isup.Message) { f.SendTo(2, m) }

// Expect checks the types of all the ISUP that has come, and returns it.
func (f *farTraffic) Expect(want ...isup.Type) (got []isup.Message) {
	f.lab.Helper()
	var types []isup.Type
	for _, m := range f.drain() {
		message, _ := isup.ITU.Decode(m.Data)
		got, types = append(got, message), append(types, message.Type)
	}
	if !slices.Equal(types, want) {
		f.lab.Fatalf("point code %d got %v, want %v", f.own, types, want)
	}
	return got
}

func (f *farTraffic) confirm(want isup.Type) {
	f.lab.Helper()
	answer, _ := sim.Confirmation(f.Expect(want)[0])
	f.Send(answer)
}

// answerCall takes a call from the phone on this link.
func (f *farTraffic) answerCall() (isup.CIC, *dialog) {
	f.lab.Helper()
	d := f.lab.Phone.Dial("+441632960002")
	cic := f.Expect(IAM)[0].CIC
	f.Send(sim.ACM(cic, isup.StatusSubscriberFree))
	f.Send(isup.Message{CIC: cic, Type: ANM})
	return cic, d.Expect(180).Expect(200)
}

// An m3uaKind is a message's class and type.
type m3uaKind uint16

const (
	m3NTFY, m3DATA                    m3uaKind = 0x001, 0x101
	m3DUNA, m3DAVA, m3DAUD            m3uaKind = 0x201, 0x202, 0x203
	m3SCON, m3DUPU                    m3uaKind = 0x204, 0x205
	m3ASPUP, m3ASPDN, m3BEAT          m3uaKind = 0x301, 0x302, 0x303
	m3ASPUPAck, m3ASPDNAck, m3BEATAck m3uaKind = 0x304, 0x305, 0x306
	m3ASPAC, m3ASPIA, m3ASPACAck      m3uaKind = 0x401, 0x402, 0x403
)

// An m3uaParam has a value of one word.
type m3uaParam struct{ tag, value uint32 }

func m3Context(n uint32) m3uaParam { return m3uaParam{0x006, n} }
func m3Point(pc uint32) m3uaParam  { return m3uaParam{0x012, pc} }

var (
	m3Override, m3LoadShare = m3uaParam{0x00b, 1}, m3uaParam{0x00b, 2}

	m3Inactive, m3Active   = m3uaParam{0x00d, 1<<16 | 2}, m3uaParam{0x00d, 1<<16 | 3}
	m3Pending, m3Alternate = m3uaParam{0x00d, 1<<16 | 4}, m3uaParam{0x00d, 2<<16 | 2}
)

// An m3uaPeer plays the far end of an M3UA link, octet by octet. It answers BEAT by itself.
type m3uaPeer struct {
	farTraffic
	conn sctp.Conn
	deaf atomic.Bool // it leaves BEAT unanswered

	management [][]byte
	streams    map[uint8][]uint16 // that DATA has come on, by SLS
	contexts   []uint32           // that it has carried
}

// m3uaPeer waits for a link to call, and plays a point code on it.
func (l *lab) m3uaPeer(link string, own mtp3.PointCode) *m3uaPeer {
	conn, _ := l.cable.spur(link).Accept()
	p := &m3uaPeer{conn: conn, streams: map[uint8][]uint16{}}
	p.farTraffic = farTraffic{lab: l, own: own, transmit: p.sendData}
	go func() {
		for m, err := conn.Receive(); err == nil; m, err = conn.Receive() {
			p.receive(m)
		}
	}()
	return p
}

func (p *m3uaPeer) receive(m sctp.Message) {
	be := binary.BigEndian
	kind, body := m3uaKind(be.Uint16(m.Data[2:])), m.Data[8:]
	if kind == m3BEAT && !p.deaf.Load() {
		p.write(0, m3BEATAck, body)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if kind != m3DATA {
		if kind != m3BEAT {
			p.management = append(p.management, m.Data)
		}
		return
	}
	if be.Uint16(body) == 0x006 {
		p.contexts, body = append(p.contexts, be.Uint32(body[4:])), body[8:]
	}
	sls := body[15]
	p.streams[sls] = append(p.streams[sls], m.Stream)
	p.inbox = append(p.inbox, mtp3.Message{SLS: sls, Data: body[16:be.Uint16(body[2:])]})
}

func m3uaOctets(kind m3uaKind, body []byte, params ...m3uaParam) []byte {
	be := binary.BigEndian
	b := be.AppendUint32(be.AppendUint16([]byte{1, 0}, uint16(kind)), uint32(8+8*len(params)+len(body)))
	for _, p := range params {
		b = be.AppendUint32(be.AppendUint32(b, p.tag<<16|8), p.value)
	}
	return append(b, body...)
}

func (p *m3uaPeer) write(stream uint16, kind m3uaKind, body []byte, params ...m3uaParam) {
	_ = p.conn.Send([]sctp.Message{{Stream: stream, Data: m3uaOctets(kind, body, params...)}}) // the test misses what is lost
}

func (p *m3uaPeer) sendData(m mtp3.Message) {
	be := binary.BigEndian
	b := be.AppendUint32(be.AppendUint32(be.AppendUint32(nil, 0x210<<16|uint32(16+len(m.Data))), uint32(m.OPC)), uint32(m.DPC))
	p.write(1, m3DATA, slices.Concat(b, []byte{byte(m.Service), byte(m.Network), 0, m.SLS}, m.Data, make([]byte, -len(m.Data)&3)))
}

func (p *m3uaPeer) Tell(kind m3uaKind, params ...m3uaParam) *m3uaPeer {
	p.write(0, kind, nil, params...)
	p.lab.pass(0)
	return p
}

// Heard returns all the management that has come.
func (p *m3uaPeer) Heard() (management [][]byte) {
	p.lab.pass(0)
	p.mu.Lock()
	defer p.mu.Unlock()
	management, p.management = p.management, nil
	return management
}

// Hear takes the next management message.
func (p *m3uaPeer) Hear(kind m3uaKind, params ...m3uaParam) *m3uaPeer {
	p.lab.Helper()
	p.lab.pass(0)
	p.mu.Lock()
	defer p.mu.Unlock()
	if want := m3uaOctets(kind, nil, params...); len(p.management) == 0 || !slices.Equal(p.management[0], want) {
		p.lab.Fatalf("point code %d got % x\nwant % x", p.own, p.management, want)
	}
	p.management = p.management[1:]
	return p
}

func (p *m3uaPeer) HearNothing() *m3uaPeer {
	p.lab.Helper()
	if got := p.Heard(); len(got) > 0 {
		p.lab.Fatalf("point code %d got % x", p.own, got)
	}
	return p
}

func (p *m3uaPeer) Cut() {
	p.conn.Close()
	p.lab.pass(0)
}

// activeSG plays the signalling gateway of a link, with the exchange behind it.
func (l *lab) activeSG(link string, asked ...m3uaParam) *m3uaPeer {
	l.Helper()
	return l.m3uaPeer(link, 1).Hear(m3ASPUP).Tell(m3ASPUPAck).Hear(m3ASPAC, asked...).Tell(m3ASPACAck)
}

// activeASP plays a process for which we are the signalling gateway, up to our own DAVA.
func (l *lab) activeASP(link string, own mtp3.PointCode, unreachable ...uint32) *m3uaPeer {
	l.Helper()
	p := l.m3uaPeer(link, own).Tell(m3ASPUP).Hear(m3ASPUPAck)
	p.Heard()
	p.Tell(m3ASPAC)
	for _, pc := range unreachable {
		p.Hear(m3DUNA, m3Point(pc))
	}
	return p.Hear(m3ASPACAck).Hear(m3NTFY, m3Active).Hear(m3DAVA, m3Point(2))
}

// An m2paPeer is the exchange, at the far end of a set of M2PA links.
type m2paPeer struct {
	farTraffic
	set *m2pa.LinkSet

	news []string // of the destinations on the gateway's side
}

// m2paPeer serves the links, whose codes are their places in the list.
func (l *lab) m2paPeer(links ...string) *m2paPeer {
	p := &m2paPeer{}
	note := func(news string) {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.news = append(p.news, news)
	}
	p.set = m2pa.NewLinkSet(m2pa.Options{
		Format: mtp3.Bits14, Network: mtp3.National, PointCode: 1, Adjacent: 2, Reaches: []mtp3.PointCode{2, 5}, OnMessage: p.note,
		OnReach: func(pc mtp3.PointCode, reachable bool) { note(fmt.Sprint(pc, reachable)) },
		OnReport: func(r mtp3.Report) {
			if r.Condition == mtp3.UserUnavailable {
				note(fmt.Sprint(r.PointCode, " lacks ", r.User))
			}
		},
	})
	p.farTraffic = farTraffic{lab: l, own: 1, transmit: func(m mtp3.Message) { equal(l, "the exchange's error", p.set.Send(m), nil) }}
	ctx, stop := context.WithCancel(context.Background())
	var running sync.WaitGroup
	for code, name := range links {
		link := p.set.AddLink(m2pa.LinkOptions{Code: uint8(code)})
		running.Go(func() { link.Serve(ctx, l.cable.spur(name)) })
	}
	l.Cleanup(func() {
		stop()
		running.Wait()
		p.set.Close()
	})
	return p
}

func (p *m2paPeer) Hear(want ...string) {
	p.lab.Helper()
	p.lab.pass(0)
	p.mu.Lock()
	defer p.mu.Unlock()
	equal(p.lab, "the news at the exchange", fmt.Sprint(p.news), fmt.Sprint(want))
	p.news = nil
}

func inLinkLab(t *testing.T, name string, test func(*lab), edits ...edit) {
	t.Helper()
	t.Run(name, func(t *testing.T) { inColdLab(t, test, edits...) })
}

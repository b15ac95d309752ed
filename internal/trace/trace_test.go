package trace

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/netip"
	"regexp"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"
	"pgregory.net/rapid"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/tap"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/media/mgcp"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var (
	here, there = netip.MustParseAddrPort("192.0.2.1:5060"), netip.MustParseAddrPort("192.0.2.2:5062")
	noon        = time.Date(2026, 3, 1, 12, 0, 0, 250_000_000, time.UTC)
	network     = Network{Format: mtp3.Bits14, Trunks: []Trunk{{"exchange", 1, []isup.CIC{1}, []mgcp.Endpoint{"ds/1@mgw"}}}}
	onCircuit1  = call.Party{Name: "exchange", OnCircuit: true, Circuit: 1}

	// iam is to 1234, on circuit 1.
	iam                = []byte{1, 0, 1, 0, 0x20, 1, 10, 0, 2, 0, 4, 3, 0x10, 0x21, 0x43}
	acm, anm, rel, rlc = []byte{1, 0, 6, 0x16, 0x14, 0}, []byte{1, 0, 9, 0}, []byte{1, 0, 12, 2, 0, 2, 0x80, 0x90}, []byte{1, 0, 16, 0}
)

const in, out = false, true

func message(p tap.Protocol, sent bool, data []byte) tap.Message {
	return tap.Message{Time: noon, Protocol: p, Sent: sent, Local: here, Remote: there, Data: data}
}

func transfer(service mtp3.Service, sent bool, data []byte) mtp3.Message {
	m := mtp3.Message{OPC: 1, DPC: 2, Service: service, Data: data}
	if sent {
		m.OPC, m.DPC = 2, 1
	}
	return m
}

func overM3UA(service mtp3.Service, sent bool, data []byte) tap.Message {
	m, padding := transfer(service, sent, data), -len(data)&3
	b := be.AppendUint32([]byte{1, 0, 1, 1}, uint32(24+len(data)+padding))
	b = be.AppendUint16(append(b, 2, 0x10), uint16(16+len(data)))
	b = append(be.AppendUint32(be.AppendUint32(b, uint32(m.OPC)), uint32(m.DPC)), byte(service), 2, 0, 0)
	return message(tap.M3UA, sent, append(append(b, data...), make([]byte, padding)...))
}

func overM2PA(sent bool, data []byte) tap.Message {
	b := mtp3.Bits14.Append(append([]byte{1, 0, 11, 1}, make([]byte, 13)...), transfer(mtp3.ISUP, sent, data))
	be.PutUint32(b[4:], uint32(len(b)))
	return message(tap.M2PA, sent, b)
}

// sip takes a method, or a status and the method that it answers.
func sip(sent bool, what, callID, fromTag, toTag, body string) tap.Message {
	line, method := what+" sip:+441632960001@192.0.2.2;user=phone SIP/2.0", what
	if status, answered, ok := strings.Cut(what, " "); ok {
		line, method = "SIP/2.0 "+status+" Fine", answered
	}
	if toTag != "" {
		toTag = ";tag=" + toTag
	}
	return message(tap.SIP, sent, fmt.Appendf(nil, "%s\r\nVia: SIP/2.0/UDP 192.0.2.1:5060;branch=z9hG4bK0123456789abcdef;rport\r\nMax-Forwards: 70\r\n"+
		"From: <sip:+441632960999@192.0.2.1;user=phone>;tag=%s\r\nTo: <sip:+441632960001@192.0.2.2;user=phone>%s\r\nCall-ID: %s\r\nCSeq: 1 %s\r\n"+
		"Contact: <sip:192.0.2.1:5060>\r\nContent-Type: application/octet-stream\r\nContent-Length: %d\r\n\r\n%s", line, fromTag, toTag, callID, method, len(body), body))
}

func tracing(tb testing.TB, opts Options) *Tracer {
	opts.Network = network
	t := New(opts)
	tb.Cleanup(t.Close)
	return t
}

func labels(t *Tracer, id call.ID) string {
	ladder, _ := t.Ladder(id)
	var words []string
	for _, step := range ladder.Steps {
		words = append(words, map[bool]string{true: "<"}[ladder.Parties[step.From].Kind == Tandem]+strings.Fields(step.Label)[0])
	}
	return strings.Join(words, " ")
}

func TestCursorMissesNothingThatItDoesNotCount(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		r := newRing(3 * blockSize)
		reader, written, next := r.from(0), 0, 0
		for _, sizes := range rapid.SliceOf(rapid.SliceOfN(rapid.IntRange(0, 70000), 0, 40)).Draw(t, "bursts") {
			for _, size := range sizes {
				r.addNote(note{key: strings.Repeat("k", size%1000)})
				r.addMessage(tap.Message{Stream: uint16(written), Remote: there, Data: bytes.Repeat([]byte{byte(written)}, size)})
				written++
			}
			for e := range reader.entries() {
				if next += int(reader.takeLost()); e.isNote {
					continue
				}
				m, kept := r.message(e.at)
				if !kept || int(m.Stream) != next || m.Remote != there || !bytes.Equal(m.Data, bytes.Repeat([]byte{byte(next)}, len(e.message.Data))) {
					t.Fatalf("message %d where %d is due", m.Stream, next)
				}
				next++
			}
			if next != written {
				t.Fatalf("%d of %d are accounted for", next, written)
			}
		}
	})
}

func TestOnlyWhatMayBeACallsIsKept(t *testing.T) {
	var s sieve
	for i, c := range []struct {
		tap.Message
		want relevance
	}{
		{overM3UA(mtp3.ISUP, in, iam), ofCalls},
		{overM2PA(in, iam), ofCalls},
		{overM3UA(mtp3.Test, in, []byte{0x11, 0}), keepAlive},
		{message(tap.M3UA, out, []byte{1, 0, 3, 3, 0, 0, 0, 8}), keepAlive},
		{message(tap.M3UA, out, []byte{1, 0, 3, 1, 0, 0, 0, 8}), upkeep},
		{message(tap.M2PA, in, []byte{1, 0, 11, 1, 0, 0, 0, 16, 0, 0, 0, 1, 0, 0, 0, 1}), keepAlive},
		{sip(in, "200 INVITE", "a", "1", "2", ""), ofCalls},
		{sip(in, "200 OPTIONS", "a", "1", "2", ""), keepAlive},
		{sip(in, "REGISTER", "a", "1", "", ""), upkeep},
		{sip(in, "NOTIFY", "a", "1", "", ""), upkeep},
		{message(tap.SIP, out, []byte("NOTIFY sip:a SIP/2.0\r\no: refer\r\n\r\n")), ofCalls},
		{message(tap.SIP, in, []byte("\r\n\r\n")), keepAlive},
		{message(tap.MGCP, out, []byte("AUEP 77 ds/1@mgw MGCP 1.0\r\n")), keepAlive},
		{message(tap.MGCP, in, []byte("200 77 OK\r\n")), keepAlive},
		{message(tap.MGCP, in, []byte("200 13 OK\r\n")), ofCalls},
		{message(tap.DNS, in, []byte{0, 1, 0x80}), ofCalls},
		{message(tap.DNS, in, []byte{0, 1, 0}), upkeep},
	} {
		if got := s.sort(c.Message, mtp3.Bits14); got != c.want {
			t.Errorf("message %d is of kind %d, want %d", i, got, c.want)
		}
	}
}

// A link's reader runs ahead of the loop, and MGCP behind it.
func TestMessagesMayOvertakeTheirNotes(t *testing.T) {
	tracer := tracing(t, Options{Size: 1 << 20})
	command := func(sent bool, text string) { tracer.Tap(message(tap.MGCP, sent, []byte(text))) }
	tracer.Tap(overM2PA(in, iam))
	tracer.Tap(overM2PA(in, rel))
	command(out, "CRCX 1 DS/1@mgw MGCP 1.0\nC: a")
	tracer.Leg(1, onCircuit1, true)
	tracer.Tap(overM2PA(out, rlc))
	tracer.Tap(overM2PA(in, iam))
	command(in, "200 1")
	command(out, "DLCX 2 ds/1@mgw MGCP 1.0\nC: a")
	tracer.Leg(3, call.Party{}, true)
	tracer.Leg(3, onCircuit1, false)
	tracer.Tap(overM2PA(out, iam))
	tracer.Leg(2, onCircuit1, true)
	command(in, "250 2")
	command(out, "CRCX 3 ds/1@mgw MGCP 1.0\nC: b")
	tracer.Tap(overM2PA(out, acm))

	for id, want := range map[call.ID]string{1: "IAM REL <CRCX <RLC 200 <DLCX 250", 2: "IAM <CRCX <ACM", 3: "<IAM"} {
		if got := labels(tracer, id); got != want {
			t.Errorf("call %d has %s, want %s", id, got, want)
		}
	}
}

func TestInviteThatAProxySendsBackIsAnotherCall(t *testing.T) {
	tracer := tracing(t, Options{Size: 1 << 20})
	tracer.Leg(1, call.Party{}, true)
	tracer.Leg(1, call.Party{Name: "proxy", CallID: "x"}, false)
	tracer.Tap(sip(out, "INVITE", "x", "a", "", ""))
	tracer.Tap(sip(in, "INVITE", "x", "a", "", ""))
	tracer.Leg(2, call.Party{Name: "proxy", CallID: "x"}, true)
	for _, m := range [][3]string{{"200 INVITE", "a", "b"}, {"BYE", "b", "a"}} {
		tracer.Tap(sip(out, m[0], "x", m[1], m[2], ""))
		tracer.Tap(sip(in, m[0], "x", m[1], m[2], ""))
	}
	if got := labels(tracer, 1) + ", " + labels(tracer, 2); got != "<INVITE 200 BYE, INVITE <200 <BYE" {
		t.Error(got)
	}
}

func TestCallsStayApartThoughAPeerRepeatsItself(t *testing.T) {
	tracer := tracing(t, Options{Size: 1 << 20})
	ignored := overM2PA(in, iam)
	ignored.Time = noon.Add(-time.Minute)
	tracer.Tap(ignored)
	for id := range call.ID(2) {
		tracer.Tap(sip(in, "INVITE", "x", "a", "", ""))
		tracer.Leg(1+id, call.Party{CallID: "x"}, true)
		tracer.Leg(1+id, onCircuit1, false)
		for _, m := range []tap.Message{overM2PA(out, iam), overM2PA(in, acm), overM2PA(in, rel), overM2PA(out, rlc), sip(out, "486 INVITE", "x", "a", "b", "")} {
			tracer.Tap(m)
		}
	}
	// The second INVITE cannot be told from a repeat of the first.
	if got := labels(tracer, 1) + ", " + labels(tracer, 2); got != "INVITE <IAM ACM REL <RLC <486 INVITE, <IAM ACM REL <RLC <486" {
		t.Error(got)
	}
}

func TestEverythingIsBounded(t *testing.T) {
	tracer := tracing(t, Options{Size: 4 << 20})
	tracer.Tap(sip(in, "INVITE", "long", "a", "", ""))
	tracer.Leg(1, call.Party{CallID: "long"}, true)
	for i := range 3000 {
		id := call.ID(2 + i)
		tracer.Leg(id, call.Party{CallID: id.String()}, true)
		tracer.End(call.Record{ID: id, Ended: noon})
		tracer.Leg(1, call.Party{CallID: fmt.Sprint(i)}, false)
		tracer.Tap(sip(in, "INFO", "long", "a", "b", ""))
	}
	tracer.Tap(sip(in, "BYE", "long", "a", "b", ""))
	ladder, _ := tracer.Ladder(1)
	if n := len(ladder.Steps); n != maxSteps || ladder.Omitted != 3002-n || ladder.Steps[0].Label+ladder.Steps[n-1].Label != "INVITEBYE" {
		t.Errorf("%d steps, and %d omitted", n, ladder.Omitted)
	}
	if calls := tracer.calls.calls; len(calls) != 1+len(tracer.calls.ended) || len(calls[1].notes) != maxNotes {
		t.Errorf("%d calls are known, one with %d notes", len(calls), len(calls[1].notes))
	}
}

func TestCorrelatorForgetsAllButTheCallsThatMatter(t *testing.T) {
	c := newCorrelator(&network, func(id call.ID) bool { return id == 1 })
	c.feed(entry{isNote: true, note: note{call: 1, kind: inDialog, key: "ours", calling: true}})
	for i := range sweepEvery {
		m := sip(in, "INVITE", fmt.Sprint(i), "a", "", "")
		m.Time = noon.Add(time.Duration(i) * time.Second)
		c.feed(entry{message: m})
	}
	threads := c.feed(entry{message: sip(in, "BYE", "ours", "a", "b", "")})
	if len(c.dialogs) > 200 || len(threads) != 1 || threads[0].callID() != 1 {
		t.Errorf("%d dialogs are kept, and the BYE is in %v", len(c.dialogs), threads)
	}
}

func TestMask(t *testing.T) {
	// What is between the brackets must go, but for white space.
	const marked = "INVITE sip:a SIP/2.0\r\nauthorization : Digest [username=\"a\",\r\n response=\"b\"]\r\nProxy-Authorization:[c2VjcmV0]\n" +
		"Subject: Authorization: kept\r\n\r\n\x00\xff\r\nA=Crypto:1 AES_CM_128_HMAC_SHA1_80 inline:[a+/=]|2^20|1:4;INLINE:[b] UNENCRYPTED_SRTCP\r\n" +
		"a=rtpmap:8 PCMA/8000\nk=base64:[c]\na=key-mgmt:mikey [d]\r\na=crypto:2 X inline:[e]"
	data := []byte(strings.NewReplacer("[", "", "]", "").Replace(marked))
	var want []byte
	for part := range strings.SplitSeq(marked, "]") {
		kept, secret, _ := strings.Cut(part, "[")
		want = append(append(want, kept...), regexp.MustCompile(`\S`).ReplaceAllString(secret, "X")...)
	}
	if Mask(message(tap.SIP, in, data)); !bytes.Equal(data, want) {
		t.Errorf("got  %q\nwant %q", data, want)
	}
}

// FuzzTap sends anything down every path, in the middle of a call.
func FuzzTap(f *testing.F) {
	for _, m := range []tap.Message{
		overM3UA(mtp3.ISUP, in, iam), overM2PA(in, []byte{1, 0, 0x18, 1, 1, 2, 7, 0xff}), sip(in, "INVITE", "x", "a", "", "a=crypto:1 X inline:a"),
		overM3UA(mtp3.SCCP, in, []byte{9, 0, 3, 5, 7, 2, 0x42, 241, 2, 0x42, 241, 5, 0x62, 3, 0x48, 1, 1}),
		message(tap.DNS, out, []byte{0, 1, 1, 0, 0, 1, 0, 0, 0, 0, 0, 0, 1, '1', 0, 0, 35, 0, 1}),
		message(tap.MGCP, out, []byte("CRCX 1 ds/1@mgw MGCP 1.0\nC: a\n\nv=0\n.\n200 1")),
	} {
		f.Add(uint8(m.Protocol), m.Sent, m.Data)
	}
	f.Fuzz(func(t *testing.T, protocol uint8, sent bool, data []byte) {
		tracer, m := tracing(t, Options{Size: 1}), message(tap.Protocol(protocol%5), sent, data)
		tracer.Tap(overM2PA(in, iam))
		tracer.Leg(1, onCircuit1, true)
		tracer.Clue(1, call.Clue{LookUp: call.Number{Digits: "1"}})
		tracer.Tap(m)
		s, _ := tracer.newSelection("1", &stream{tracer: tracer, w: io.Discard, file: tap.NewPcapWriter(io.Discard)})
		s.catchUp()
		network.payloads(m)
		if !strings.HasPrefix(labels(tracer, 1), "IAM") {
			t.Error("the call has lost its IAM")
		}
		m.Data = bytes.Clone(data)
		Mask(m)
		if _, err := json.Marshal(network.Ladder([]tap.Message{m, m})); err != nil {
			t.Error(err)
		}
	})
}

// aCall returns a function that plays a call from ISUP to SIP, of 14 messages.
func aCall(t *Tracer, callID string) (play func(call.ID), messages int) {
	sdp := strings.Repeat("a=rtpmap:8 PCMA/8000\r\n", 10)
	dns := append([]byte{0, 1, 0}, make([]byte, 60)...)
	first, rest := overM3UA(mtp3.ISUP, in, iam), []tap.Message{
		message(tap.DNS, out, dns), message(tap.DNS, in, append([]byte{0, 1, 0x80}, dns...)),
		sip(out, "INVITE", callID, "a", "", sdp), sip(in, "100 INVITE", callID, "a", "", ""), sip(in, "180 INVITE", callID, "a", "b", ""),
		overM3UA(mtp3.ISUP, out, acm), sip(in, "200 INVITE", callID, "a", "b", sdp), sip(out, "ACK", callID, "a", "b", ""), overM3UA(mtp3.ISUP, out, anm),
		overM3UA(mtp3.ISUP, in, rel), overM3UA(mtp3.ISUP, out, rlc), sip(out, "BYE", callID, "a", "b", ""), sip(in, "200 BYE", callID, "a", "b", ""),
	}
	return func(id call.ID) {
		t.Tap(first)
		t.Leg(id, onCircuit1, true)
		t.Clue(id, call.Clue{LookUp: call.Number{Digits: "441632960001"}})
		t.Leg(id, call.Party{Name: "voip", CallID: callID}, false)
		for _, m := range rest {
			t.Tap(m)
		}
		t.End(call.Record{ID: id, Ended: noon})
	}, 1 + len(rest)
}

// BenchmarkCall is all that a call pays, its notes included, with the default ring.
func BenchmarkCall(b *testing.B) {
	play, messages := aCall(tracing(b, Options{Size: 32 << 20}), "0123456789abcdef0123456789abcdef")
	b.ReportAllocs()
	for id := call.ID(1); b.Loop(); id++ {
		play(id)
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*messages), "ns/message")
}

// BenchmarkLadder is the worst case: a call that has lasted through the whole of the default ring.
func BenchmarkLadder(b *testing.B) {
	tracer := tracing(b, Options{Size: 32 << 20})
	tracer.Leg(1, call.Party{CallID: "long"}, true)
	for id := range call.ID(10_000) {
		play, _ := aCall(tracer, id.String())
		play(2 + id)
	}
	for b.Loop() {
		tracer.Ladder(1)
	}
}

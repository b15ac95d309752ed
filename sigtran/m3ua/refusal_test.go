package m3ua

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sctp"
)

var iam = label(1, 2, 0, "an IAM that makes the message longer than forty octets")

// refusals are sent on stream 1 to an active link with routing context 1 and appearance 9.
var refusals = map[string]struct {
	role   Role
	octets []byte
	code   uint32
	quoted []byte
}{
	"version 2":              {SG, []byte{2, 0, 3, 1, 0, 0, 0, 8}, 0x01, nil},
	"registration":           {SG, wire(0x0901, tlv(0x0207, tlv(0x020a, words(1)))), 0x03, nil},
	"M2UA's class":           {ASP, wire(0x0601), 0x03, nil},
	"unknown type":           {SG, wire(0x0307), 0x04, nil},
	"traffic mode 4":         {SG, wire(aspac, tlv(0x000b, words(4))), 0x05, nil},
	"ASPUP to an ASP":        {ASP, wire(aspup), 0x06, nil},
	"ASPAC to an ASP":        {ASP, wire(aspac, rc(1)), 0x06, rc(1)},
	"DAUD to an ASP":         {ASP, wire(daud, points(2)), 0x06, nil},
	"ASPAC_ACK to an SG":     {SG, wire(aspacAck), 0x06, nil},
	"NTFY to an SG":          {SG, wire(ntfy, nowActive), 0x06, nil},
	"half a header":          {ASP, []byte{1, 0, 3}, 0x07, nil},
	"length too great":       {ASP, []byte{1, 0, 3, 3, 0xff, 0xff, 0xff, 0xff}, 0x07, nil},
	"length too small":       {ASP, append(wire(beat), 0, 0, 0, 0), 0x07, nil},
	"DUPU with a mask":       {ASP, wire(dupu, points(1<<24|1), tlv(0x0204, words(5))), 0x11, nil},
	"parameter of length 0":  {ASP, wire(beat, []byte{0, 9, 0, 0}), 0x12, nil},
	"parameter past the end": {ASP, wire(beat, []byte{0, 9, 0, 9}), 0x12, nil},
	"stray octets":           {ASP, wire(beat, []byte{0, 9}), 0x12, nil},
	"short label":            {ASP, wire(data, tlv(0x0210, words(1, 2))), 0x12, nil},
	"ragged list":            {ASP, wire(duna, tlv(0x0012, []byte{0, 0, 1})), 0x12, nil},
	"two labels":             {ASP, wire(data, iam, iam), 0x13, nil},
	"other appearance":       {SG, wire(data, na(8), iam), 0x15, na(8)},
	"DATA without data":      {ASP, wire(data, rc(1)), 0x16, nil},
	"DUNA for nothing":       {ASP, wire(duna), 0x16, nil},
	"NTFY of nothing":        {ASP, wire(ntfy), 0x16, nil},
	"DATA for another":       {ASP, wire(data, rc(7), iam), 0x19, rc(7)},
	"DUNA for another":       {ASP, wire(duna, rc(7), points(1)), 0x19, rc(7)},
	"ASPIA for another":      {SG, wire(aspia, rc(7)), 0x19, rc(7)},
	"ASPIA_ACK for another":  {ASP, wire(aspiaAck, rc(7)), 0x19, rc(7)},
}

// activeWithAppearance returns an active link with 17 streams, and its peer with nothing to read.
func activeWithAppearance(t *testing.T, options Options) (*lab, *peer) {
	options.NetworkAppearance = new(uint32(9))
	lab := newLab(t, options).connect()
	lab.streams = 17
	p := lab.newPeer()
	if options.Role == SG {
		p.send(aspup).send(aspac, tlv(0x000b, words(1)), rc(1))
	} else {
		p.send(aspupAck).send(aspacAck)
	}
	for len(p.in) > 0 {
		<-p.in
	}
	return lab, p
}

func TestRefusedMessageGetsItsCodeAndTheLinkGoesOn(t *testing.T) {
	for name, c := range refusals {
		virtual(t, name, func(t *testing.T) {
			lab, p := activeWithAppearance(t, context1(c.role))
			p.sendOn(1, c.octets).expectRefusal(c.octets, c.code, c.quoted).quiet(time.Hour)
			if got := lab.refusals(); len(got) != 1 {
				t.Errorf("OnMalformed got %v", got)
			}
			p.sendOn(1, wire(data, na(9), rc(1), label(1, 2, 0, "IAM"), tlv(0x0013, words(77)), tlv(0x8000, []byte("vendor"))))
			lab.heard("link up", "1 up", "IAM from 1")
		})
	}
}

func TestOutOfPlace(t *testing.T) {
	virtual(t, "DATA on stream 0", func(t *testing.T) {
		lab, p := activeWithAppearance(t, context1(ASP))
		p.send(data, iam).expectRefusal(wire(data, iam), 0x09)
		lab.heard("link up", "1 up")
	})
	virtual(t, "requests and DATA ahead of their state", func(t *testing.T) {
		lab := newLab(t, context1(SG)).serve()
		p := lab.newPeer()
		for _, octets := range [][]byte{wire(aspac), wire(aspia), wire(data, iam)} {
			p.sendOn(0, octets).expectRefusal(octets, 0x06)
		}
		p.send(aspup).expect(aspupAck).expect(ntfy, nowInactive, rc(1))
		p.send(data, rc(1), iam).expectRefusal(wire(data, rc(1), iam), 0x06, rc(1))
		lab.heard()
	})
	virtual(t, "ASPAC_ACK ahead of ASPUP_ACK", func(t *testing.T) {
		lab := newLab(t, context1(ASP)).connect()
		lab.newPeer().expect(aspup).send(aspacAck).expectRefusal(wire(aspacAck), 0x06)
		lab.heard()
	})
	virtual(t, "no ERR answers an ERR", func(t *testing.T) {
		lab, p := activeWithAppearance(t, context1(ASP))
		p.send(errMsg, because(0x19), rc(7)).send(errMsg).send(errMsg, []byte{0, 12, 0, 99})
		p.sendOn(0, []byte{2, 0, 0, 0, 0, 0, 0, 8}).sendOn(0, []byte{1, 0, 0, 0}).quiet(time.Hour)
		if got := lab.refusals(); len(got) != 4 {
			t.Errorf("OnMalformed got %v", got)
		}
		lab.heard("link up", "1 up")
	})
}

// FuzzMachine plays a run of messages, parted by a marker, to every role. Whatever comes, what
// we send is valid and the user's view stays consistent.
func FuzzMachine(f *testing.F) {
	marker := []byte{0xfe, 0xfe}
	activation := bytes.Join([][]byte{wire(aspup), wire(aspupAck), wire(aspac), wire(aspacAck), nil}, marker)
	for _, c := range refusals {
		f.Add(slices.Concat(activation, c.octets))
	}
	for k := range kinds {
		f.Add(slices.Concat(activation, wire(k, rc(1), points(1), nowPending, iam), marker, activation))
	}
	longest := make([]uint32, (65536-12)/4)
	f.Add(slices.Concat(activation, wire(daud, points(longest...)), marker, wire(aspia, rc(longest...))))

	double := context1(IPSP)
	double.PeerRoutingContext = new(uint32(2))
	f.Fuzz(func(t *testing.T, input []byte) {
		for _, options := range []Options{context1(ASP), context1(SG), context1(IPSP), double} {
			options.Reaches, options.PointCode, options.Heartbeat = []mtp3.PointCode{1}, 2, time.Second
			m := newMachine(&options, 17, &outbox{trace: func(sent sctp.Message) {
				if f := new(message).decode(sent.Data); f != nil || len(sent.Data) > 65536 {
					t.Fatalf("sent %d octets: %v", len(sent.Data), f)
				}
			}})
			now := time.Unix(1, 0)
			m.open(now)
			for octets := range bytes.SplitSeq(input, marker) {
				now = now.Add(700 * time.Millisecond)
				m.tick(now)
				m.receive(now, sctp.Message{Stream: 1, Data: octets[:min(len(octets), 65536)]})
			}
			m.lose()
			checkIndications(t, m.indications)
		}
	})
}

func checkIndications(t *testing.T, indications []indication) {
	var active, reachable bool
	for n, i := range indications {
		ok := true
		switch i.event {
		case activeChanged:
			ok, active = i.on != active && !reachable, i.on
		case reachChanged:
			ok, reachable = i.on != reachable && active, i.on
		case transferred:
			ok = active && (reachable || i.message.OPC != 1)
		}
		if !ok {
			t.Fatalf("indication %d is out of place: %+v", n, indications)
		}
	}
	if active {
		t.Fatal("the link is still active with its association gone")
	}
}

package m3ua

import (
	"bytes"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sctp"
)

func TestDataOnTheWire(t *testing.T) {
	octets := []byte{
		1, 0, 1, 1, 0, 0, 0, 44, // version 1, DATA, 44 octets
		2, 0, 0, 8, 0, 0, 0, 9, // network appearance 9
		0, 6, 0, 8, 0, 0, 0, 1, // routing context 1
		2, 0x10, 0, 19, // protocol data of 15 octets
		0, 1, 2, 3, 0, 4, 5, 6, // OPC, DPC
		5, 2, 1, 200, // ISUP, national, priority 1, SLS 200
		0xaa, 0xbb, 0xcc, 0, // data, padding
	}
	want := mtp3.Message{
		OPC: 0x010203, DPC: 0x040506, Service: mtp3.ISUP, Network: mtp3.National, Priority: 1, SLS: 200,
		Data: []byte{0xaa, 0xbb, 0xcc},
	}
	if got := appendData(nil, &params{networkAppearance: words(9), routingContext: words(1)}, want); !bytes.Equal(got, octets) {
		t.Errorf("encoded % x", got)
	}
	uncounted := slices.Clone(octets)
	uncounted[7]--
	for name, b := range map[string][]byte{"padded": octets, "padding not counted": uncounted, "not padded": uncounted[:43]} {
		var m message
		if f := m.decode(b); f != nil {
			t.Errorf("%s: %v", name, f)
		} else if got := m.transfer(); fmt.Sprint(got) != fmt.Sprint(want) {
			t.Errorf("%s: decoded %v", name, got)
		}
	}
}

func TestEachSLSKeepsToAStreamThatExists(t *testing.T) {
	for _, streams := range []int{2, 10, 17, 65535} {
		virtual(t, fmt.Sprint(streams, " streams"), func(t *testing.T) {
			lab := newLab(t, context1(ASP)).connect()
			lab.streams = streams
			sg := lab.activeSG()
			streamOf, used := map[uint8]uint16{}, map[uint16]bool{}
			for i := range 512 {
				sls := uint8(i)
				lab.mustSend(isupTo(1, sls, "IAM"))
				got := sg.next().Stream
				if before, seen := streamOf[sls]; got == 0 || int(got) >= streams || seen && got != before {
					t.Fatalf("SLS %d went on stream %d, and before on %d", sls, got, before)
				}
				streamOf[sls], used[got] = got, true
			}
			if want := min(streams-1, 256); len(used) != want {
				t.Errorf("%d streams were used, want %d", len(used), want)
			}
		})
	}
}

func TestDestinations(t *testing.T) {
	options := context1(ASP)
	options.Reaches = []mtp3.PointCode{17, 1, 16, 24, 1}
	active := func(t *testing.T) (*lab, *peer) {
		lab := newLab(t, options).connect()
		sg := lab.activeSG()
		lab.heard("link up", "1 up", "16 up", "17 up", "24 up")
		return lab, sg
	}
	virtual(t, "follow DUNA and DAVA, with masks", func(t *testing.T) {
		lab, sg := active(t)
		sg.send(duna, points(3<<24|18, 99)).send(duna, points(16))
		lab.heard("16 down", "17 down")
		if err := lab.Send(isupTo(17, 0, "IAM")); !errors.Is(err, ErrUnavailable) {
			t.Errorf("Send gave %v", err)
		}
		lab.mustSend(isupTo(24, 0, "IAM"))
		sg.send(dava, points(17)).send(drst, points(16))
		lab.heard("17 up", "16 up")
		sg.send(duna, points(255<<24)).send(dava, points(14<<24))
		lab.heard("1 down", "16 down", "17 down", "24 down", "1 up", "16 up", "17 up", "24 up")
	})
	virtual(t, "are audited until they return", func(t *testing.T) {
		lab, sg := active(t)
		sg.send(duna, points(16))
		sg.quiet(10*time.Second).expect(daud, rc(1), points(16)).send(duna, points(16))
		sg.quiet(10*time.Second).expect(daud, rc(1), points(16)).send(dava, points(16)).quiet(time.Hour)
		lab.heard("16 down", "16 up")
	})
	virtual(t, "return with their traffic", func(t *testing.T) {
		lab, sg := active(t)
		sg.send(duna, points(16)).send(data, label(16, 2, 0, "IAM")).send(data, label(99, 2, 0, "IAM"))
		lab.heard("16 down", "16 up", "IAM from 16", "IAM from 99")
	})
	virtual(t, "stay reachable through SCON or DUPU", func(t *testing.T) {
		lab, sg := active(t)
		sg.send(scon, points(1), tlv(0x0205, words(2))).send(dupu, points(1), tlv(0x0204, words(2<<16|5))).quiet(time.Hour)
		lab.heard()
	})
	virtual(t, "heed a DUNA ahead of ASPAC_ACK, until the next association", func(t *testing.T) {
		lab := newLab(t, options).connect()
		sg := lab.newPeer().expect(aspup).send(aspupAck).expect(aspac, rc(1)).send(duna, points(4<<24|16)).send(aspacAck)
		lab.heard("link up", "1 up")
		sg.Close()
		lab.activeSG()
		lab.heard("1 down", "link down", "link up", "1 up", "16 up", "17 up", "24 up")
	})
}

func TestSGAnswersAudits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		asp := newLab(t, context1(SG)).serve().activeASP()
		asp.send(daud, rc(1), points(7, 2, 2<<24|8)).expect(dava, rc(1), points(2)).expect(duna, rc(1), points(7, 2<<24|8))
		asp.send(daud, points(3<<24)).expect(dava, rc(1), points(2)).quiet(time.Hour)
	})
}

func TestFullQueueRefusesAndLosesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		lab := newLab(t, context1(ASP)).connect()
		sg := lab.activeSG()
		m, queued := isupTo(1, 0, ""), 0
		m.Data = make([]byte, 100)
		var err error
		for ; err == nil; queued++ {
			copy(m.Data, words(uint32(queued)))
			if err = lab.Send(m); queued == 1000 {
				synctest.Wait() // for the writer to block
			}
		}
		queued--
		if !errors.Is(err, ErrCongested) || queued < 50_000 {
			t.Fatalf("after %d messages: %v", queued, err)
		}
		sg.send(beat)
		for i := range queued {
			if got := number((<-sg.in).Data[32:]); got != uint32(i) {
				t.Fatalf("message %d came in place of %d", got, i)
			}
		}
		sg.expect(beatAck)
		lab.mustSend(m)
	})
}

func TestSendRefusesAnOversizeMessage(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		lab := newLab(t, context1(ASP)).connect()
		sg := lab.activeSG()
		if err := lab.Send(mtp3.Message{DPC: 1, Data: make([]byte, 70_000)}); err == nil {
			t.Error("it was accepted")
		}
		sg.quiet(time.Second)
	})
}

func TestTraceKeepsCauseBeforeEffect(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var lab *lab
		options := context1(ASP)
		options.OnMessage = func(mtp3.Message) { lab.note("Send gave %v", lab.Send(isupTo(1, 0, "RLC"))) }
		options.Trace = func(sent bool, _, _ netip.AddrPort, m sctp.Message) {
			lab.note("%s %v", map[bool]string{true: "out", false: "in"}[sent], kind(m.Data[2])<<8|kind(m.Data[3]))
		}
		lab = newLab(t, options)
		lab.connect().activeSG().send(data, label(1, 2, 0, "REL"))
		lab.heard("out ASPUP", "in ASPUP_ACK", "out ASPAC", "in ASPAC_ACK", "link up", "1 up",
			"in DATA", "REL from 1", "out DATA", "Send gave <nil>")
	})
}

// An echo is a peer that activates an ASP and returns its DATA, without allocating.
type echo struct {
	*pipeEnd
	reply []byte
}

func (e *echo) Send(batch []sctp.Message) error {
	for _, m := range batch {
		e.reply = append(e.reply[:0], m.Data...)
		if ack, ok := map[kind]byte{aspup: 4, aspdn: 5, aspac: 3}[kind(m.Data[2])<<8|kind(m.Data[3])]; ok {
			e.reply[3] = ack
		}
		e.in <- sctp.Message{Data: e.reply}
	}
	return nil
}

// roundTrip returns a function that sends a message through a link and waits for its echo.
func roundTrip(tb testing.TB) func() {
	heard := make(chan struct{}, 1)
	options := context1(ASP)
	options.OnMessage = func(mtp3.Message) { heard <- struct{}{} }
	end, _ := pipe(1)
	link := startActive(tb, options, &echo{pipeEnd: end})
	m := isupTo(1, 0, "about as long as an ordinary IAM is")
	return func() {
		if err := link.Send(m); err != nil {
			tb.Fatal(err)
		}
		<-heard
	}
}

func TestTrafficDoesNotAllocate(t *testing.T) {
	if n := testing.AllocsPerRun(1000, roundTrip(t)); n != 0 {
		t.Errorf("%v allocations for a message each way", n)
	}
}

func BenchmarkRoundTrip(b *testing.B) {
	once := roundTrip(b)
	b.ReportAllocs()
	for b.Loop() {
		once()
	}
}

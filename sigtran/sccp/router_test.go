package sccp

import (
	"encoding/hex"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

var table = []Translation{
	{Prefix: "33", PointCode: far},
	{Prefix: "331", PointCode: 4, SSN: 6, RouteOnSSN: true},
	{Prefix: "33", TranslationType: 9, HasTranslationType: true, PointCode: 5},
	{Prefix: "44", PointCode: peer},
	{Prefix: "44800", PointCode: us, SSN: ourSSN},
}

func TestWhatIsOursIsDelivered(t *testing.T) {
	for name, called := range map[string]Address{
		"on SSN":                          {SSN: ourSSN},
		"our title":                       titled(ourTitle, ourSSN),
		"our title, with no SSN":          titled(ourTitle, 0),
		"our SSN, and no translation":     titled("1202", ourSSN),
		"our SSN, and a translation back": titled("4420", ourSSN),
		"a translation to our point code": titled("448001", 0),
	} {
		t.Run(name, func(t *testing.T) {
			l := newLab(t, Options{Title: E164(ourTitle), Translations: table})
			m := request(UDT, called)
			m.Calling = Address{SSN: 8}
			l.hear(m)
			l.expectSilence()
			u := l.delivered[0]
			equal(t, u.Called.SSN, ourSSN)
			equal(t, u.Calling, at(peer, 8))
			equal(t, string(u.Data), "data")
			equal(t, u.Via, peer)
			equal(t, u.SLS, 7)
		})
	}
}

func TestRelayTakesTheBestTranslation(t *testing.T) {
	l := newLab(t, Options{Translations: table})
	m := request(XUDT, titled("339", ourSSN))
	m.Calling, m.Optional = Address{SSN: 8}, octets("120105")
	l.hear(m)
	out := l.expect(XUDT, far)
	equal(t, out.Called, m.Called)
	equal(t, out.Calling, at(peer, 8))
	equal(t, out.Hops, m.Hops-1)
	equal(t, string(out.Optional), string(m.Optional))

	m.Called.Title.TranslationType = 9
	l.hear(m)
	l.expect(XUDT, 5)

	l.hear(request(LUDT, titled("3312", 0)))
	equal(t, l.expect(LUDT, 4).Called, Address{SSN: 6, Title: E164("3312")})
	equal(t, len(l.delivered), 0)
}

func TestUndeliverableMessagesAreReturned(t *testing.T) {
	l := newLab(t, Options{Translations: table})
	lost := request(UDT, titled("1202", 6))
	l.hear(lost)
	back := l.expectReturn(UDTS, NoTranslationForAddress)
	equal(t, back.Called, lost.Calling)
	equal(t, back.Calling, lost.Called)
	equal(t, string(back.Data), "data")

	l.hear(request(UDT, titled("4420", 6))) // the translation would make a loop
	l.expectReturn(UDTS, NoTranslationForAddress)

	l.hear(request(LUDT, Address{RouteOnTitle: true, SSN: 6}))
	l.expectReturn(LUDTS, NoTranslationForNature)

	tired := request(XUDT, titled("339", 6))
	tired.Hops = 1
	l.hear(tired)
	l.expectReturn(XUDTS, HopCounterViolation)

	l.hearManagement(2, 6, 4, 0, 0)
	l.hear(request(UDT, titled("3312", 0)))
	l.expectReturn(UDTS, SubsystemFailure)

	l.hear(request(UDT, at(us, 99)))
	equal(t, hex.EncodeToString(l.expect(UDT, peer).Data), "0263020000") // SSP
	l.expectReturn(UDTS, UnequippedUser)

	lost.ReturnOnError = false
	l.hear(lost)
	l.hear(request(UDTS, at(us, 99)))
	l.expectSilence()
	equal(t, len(l.complaints), 8)
}

func TestReturnReachesItsSenderAsItWasSent(t *testing.T) {
	l := newLab(t, Options{})
	m := Message{Type: XUDTS, Cause: SubsystemCongestion, Called: at(us, ourSSN), Calling: titled("33", 6), Data: []byte("start")}
	m.Segmented, m.Segment = true, Segment{First: true, Remaining: 1}
	l.hear(m)
	m.Segment = Segment{}
	l.hear(m)
	equal(t, len(l.returned), 1)
	equal(t, l.returned[0].Called, titled("33", 6))
	equal(t, l.returned[0].Calling, at(us, ourSSN))
	equal(t, string(l.returned[0].Data), "start")
	equal(t, l.causes[0], SubsystemCongestion)
}

func TestSendRoutes(t *testing.T) {
	l := newLab(t, Options{Title: E164(ourTitle), Translations: table})
	send := func(called Address, via mtp3.PointCode) error {
		return l.Send(Unitdata{Called: called, Calling: Address{SSN: ourSSN}, Via: via, Data: []byte{1}})
	}
	equal(t, send(at(9, 6), peer), nil)
	equal(t, l.expect(UDT, 9).Calling, at(us, ourSSN))
	equal(t, send(titled("339", 6), peer), nil)
	equal(t, l.expect(UDT, far).Calling, titled(ourTitle, ourSSN))
	equal(t, send(titled("1202", 6), peer), nil)
	equal(t, l.expect(UDT, peer).Class, 1)
	equal(t, causeOf(send(titled("1202", 6), 0)), NoTranslationForAddress)
	equal(t, causeOf(send(titled("33x", 6), 0)), LocalError)

	down := errors.New("link down")
	l.opts.Send = func(mtp3.Message) error { return down }
	err := send(at(9, 6), 0)
	equal(t, errors.Is(err, down) && errors.Is(err, MTPFailure), true)
	l.Close()
	equal(t, causeOf(send(at(9, 6), 0)), SCCPFailure)
}

func TestProhibitedSubsystemIsTestedUntilItIsAllowed(t *testing.T) {
	inLab(t, func(t *testing.T, l *lab) {
		u := Unitdata{Called: at(peer, 8), Calling: at(us, ourSSN), Data: []byte{1}}
		l.hearManagement(2, 8, 1, 0, 0)
		equal(t, causeOf(l.Send(u)), SubsystemFailure)
		for range 3 {
			time.Sleep(testInterval)
			synctest.Wait()
			equal(t, hex.EncodeToString(l.expect(UDT, peer).Data), "0308010000")
		}
		l.hearManagement(1, 8, 1, 0, 0)
		time.Sleep(time.Hour)
		l.expectSilence()
		equal(t, l.Send(u), nil)

		l.hearManagement(2, 8, 1, 0, 0)
		l.hear(request(UDT, at(us, ourSSN)))
		equal(t, l.Send(u), nil)
	})
}

func TestProhibitedSubsystemsAreBounded(t *testing.T) {
	inLab(t, func(t *testing.T, l *lab) {
		for i := range 2 * maxProhibited {
			l.hearManagement(2, 8, byte(i), byte(i>>8), 0)
		}
		equal(t, len(l.prohibited), maxProhibited)
		l.Close()
		time.Sleep(time.Hour)
		l.expectSilence()
	})
}

func TestStatusTestIsAnsweredOnlyForOurSubsystems(t *testing.T) {
	l := newLab(t, Options{})
	l.hearManagement(3, byte(ourSSN), 2, 0, 0)
	answer := l.expect(UDT, peer)
	equal(t, hex.EncodeToString(answer.Data), "01f1020000")
	equal(t, answer.Called, at(peer, 1))
	l.hearManagement(3, 1, 2, 0, 0)
	l.expect(UDT, peer)
	l.hearManagement(3, 99, 2, 0, 0)
	l.hearManagement(3, byte(ourSSN), 3, 0, 0)
	l.hearManagement(3, byte(ourSSN))
	l.expectSilence()
	equal(t, len(l.complaints), 1)
}

func BenchmarkReceiveAndReply(b *testing.B) {
	var r *Router
	r = NewRouter(Options{
		PointCode: us, Subsystems: []SSN{ourSSN},
		Send:    func(mtp3.Message) error { return nil },
		Deliver: func(u Unitdata) { _ = r.Send(Unitdata{Called: u.Calling, Calling: u.Called, Data: u.Data, Via: u.Via}) },
	})
	wire, _ := Codec{}.Append(nil, Message{Type: UDT, Called: titled(ourTitle, ourSSN), Calling: titled("331", 8), Data: counting(120)})
	b.ReportAllocs()
	for b.Loop() {
		r.Receive(mtp3.Message{OPC: peer, DPC: us, Service: mtp3.SCCP, Data: wire})
	}
}

package m3ua

import (
	"errors"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

func TestASP(t *testing.T) {
	virtual(t, "repeats each request on T(ack)", func(t *testing.T) {
		lab := newLab(t, context1(ASP)).connect()
		sg := lab.newPeer().expect(aspup).quiet(2 * time.Second).expect(aspup).send(aspupAck)
		sg.expect(aspac, rc(1)).quiet(2*time.Second).expect(aspac, rc(1))
		lab.heard()
		if err := lab.Send(isupTo(1, 0, "early")); !errors.Is(err, ErrUnavailable) {
			t.Errorf("before activation, Send gave %v", err)
		}
		sg.send(aspacAck, rc(1)).send(aspacAck, rc(1)).quiet(time.Hour)
		lab.heard("link up", "1 up")
	})
	virtual(t, "takes NTFY, DAVA and DATA ahead of ASPAC_ACK", func(t *testing.T) {
		lab := newLab(t, context1(ASP)).connect()
		sg := lab.newPeer().expect(aspup).send(ntfy, nowInactive, rc(1)).send(aspupAck).expect(aspac, rc(1))
		sg.send(ntfy, nowActive, rc(1)).send(dava, rc(1), points(1)).send(data, rc(1), label(1, 2, 0, "GRS"))
		lab.heard()
		sg.send(aspacAck, rc(1)).quiet(time.Minute)
		lab.heard("link up", "1 up", "GRS from 1")
	})
	virtual(t, "discards early DATA that has gone stale", func(t *testing.T) {
		lab := newLab(t, context1(ASP)).connect()
		sg := lab.newPeer().expect(aspup).send(aspupAck).expect(aspac, rc(1)).send(data, label(1, 2, 0, "IAM"))
		sg.quiet(2*time.Second).expect(aspac, rc(1)).send(aspacAck)
		lab.heard("link up", "1 up")
	})
	virtual(t, "returns from an unasked ASPIA_ACK, ASPDN_ACK or ASPUP_ACK", func(t *testing.T) {
		lab := newLab(t, context1(ASP)).connect()
		sg := lab.activeSG()
		lab.heard("link up", "1 up")
		sg.send(aspiaAck).quiet(2*time.Second).expect(aspac, rc(1)).send(aspacAck)
		lab.heard("1 down", "link down", "link up", "1 up")
		sg.send(aspdnAck).quiet(2*time.Second).expect(aspup).send(aspupAck).expect(aspac, rc(1)).send(aspacAck)
		lab.heard("1 down", "link down", "link up", "1 up")
		sg.send(aspupAck).expectRefusal(wire(aspupAck), 0x06).quiet(2*time.Second).expect(aspac, rc(1)).send(aspacAck)
		lab.heard("1 down", "link down", "link up", "1 up")
	})
	virtual(t, "stands by while another ASP is active", func(t *testing.T) {
		lab := newLab(t, context1(ASP)).connect()
		sg := lab.activeSG().send(ntfy, news(2, 2), rc(7))
		lab.heard("link up", "1 up")
		sg.send(ntfy, news(2, 2), rc(1)).send(data, label(1, 2, 0, "stray")).quiet(time.Hour)
		lab.heard("1 down", "link down")
		sg.send(ntfy, nowPending, rc(1)).expect(aspac, rc(1)).send(aspacAck)
		lab.heard("link up", "1 up")
	})
	virtual(t, "gives an identifier when one is required", func(t *testing.T) {
		sg := newLab(t, context1(ASP)).connect().newPeer()
		sg.expect(aspup).send(errMsg, because(0x0e)).quiet(2*time.Second).expect(aspup, tlv(0x0011, words(2)))
	})
}

func TestSG(t *testing.T) {
	virtual(t, "passes through AS-PENDING", func(t *testing.T) {
		lab := newLab(t, context1(SG)).serve()
		asp := lab.activeASP().send(aspia, rc(1)).expect(aspiaAck, rc(1)).expect(ntfy, nowPending, rc(1))
		lab.heard("link up", "1 up", "1 down", "link down")
		asp.quiet(2*time.Second).expect(ntfy, nowInactive, rc(1)).send(aspia).expect(aspiaAck).quiet(time.Hour)
	})
	virtual(t, "recovers within T(r)", func(t *testing.T) {
		asp := newLab(t, context1(SG)).serve().activeASP().send(aspdn).expect(aspdnAck).quiet(time.Second)
		asp.send(aspup).expect(aspupAck).expect(ntfy, nowPending, rc(1))
		asp.send(aspac).expect(aspacAck).expect(ntfy, nowActive, rc(1)).expect(dava, rc(1), points(2)).quiet(time.Hour)
	})
	virtual(t, "acknowledges repeats and reflects the traffic mode", func(t *testing.T) {
		lab := newLab(t, context1(SG)).serve()
		loadShare := tlv(0x000b, words(2))
		lab.activeASP().send(aspac, loadShare, rc(1)).expect(aspacAck, loadShare, rc(1)).quiet(time.Hour)
		lab.heard("link up", "1 up")
	})
	virtual(t, "deactivates on ASPUP", func(t *testing.T) {
		lab := newLab(t, context1(SG)).serve()
		asp := lab.activeASP().send(aspup).expect(aspupAck).expectRefusal(wire(aspup), 0x06).expect(ntfy, nowPending, rc(1))
		asp.send(aspup).expect(aspupAck).quiet(time.Second)
		lab.heard("link up", "1 up", "1 down", "link down")
	})
	virtual(t, "activates only its own of several contexts", func(t *testing.T) {
		lab := newLab(t, context1(SG)).serve()
		asp := lab.newPeer().send(aspup).expect(aspupAck).expect(ntfy, nowInactive, rc(1))
		asp.send(aspac, rc(7)).expectRefusal(wire(aspac, rc(7)), 0x19, rc(7))
		lab.heard()
		asp.send(aspac, rc(7, 1, 8)).expect(aspacAck, rc(1)).expectRefusal(wire(aspac, rc(7, 1, 8)), 0x19, rc(7, 8))
		lab.heard("link up", "1 up")
	})
	virtual(t, "takes any context if it has none", func(t *testing.T) {
		asp := newLab(t, Options{Role: SG}).serve().newPeer().send(aspup).expect(aspupAck).expect(ntfy, nowInactive)
		asp.send(aspac, rc(7)).expect(aspacAck, rc(7)).expect(ntfy, nowActive)
	})
}

func TestASPDNIsAcknowledgedInEveryState(t *testing.T) {
	double := Options{Role: IPSP, RoutingContext: new(uint32(1)), PeerRoutingContext: new(uint32(2))}
	for name, c := range map[string]struct {
		options Options
		steps   []kind
	}{
		"ASP":             {context1(ASP), []kind{aspupAck, aspacAck}},
		"SG":              {context1(SG), []kind{aspup, aspac, aspia, aspdn}},
		"single exchange": {context1(IPSP), []kind{aspup, aspac, aspia, aspdn}},
		"double exchange": {double, []kind{aspup, aspupAck, aspac, aspacAck, aspia, aspdn}},
	} {
		for n := range len(c.steps) + 1 {
			virtual(t, fmt.Sprint(name, " after ", c.steps[:n]), func(t *testing.T) {
				lab := newLab(t, c.options).connect()
				p := lab.newPeer()
				for _, k := range c.steps[:n] {
					p.send(k)
				}
				for synctest.Wait(); len(p.in) > 0; {
					<-p.in
				}
				p.send(aspdn).expect(aspdnAck).quiet(time.Second)
				if err := lab.Send(isupTo(1, 0, "late")); !errors.Is(err, ErrUnavailable) {
					t.Errorf("after ASPDN, Send gave %v", err)
				}
			})
		}
	}
}

func TestSingleExchange(t *testing.T) {
	virtual(t, "with a peer that only answers", func(t *testing.T) {
		lab := newLab(t, context1(IPSP)).connect()
		p := lab.newPeer().expect(aspup).send(aspupAck).expect(aspac, rc(1)).expect(ntfy, nowInactive, rc(1))
		p.send(aspacAck, rc(1)).expect(ntfy, nowActive, rc(1)).quiet(time.Hour)
		lab.heard("link up", "1 up")
	})
	virtual(t, "with a peer that only asks", func(t *testing.T) {
		lab := newLab(t, context1(IPSP)).serve()
		p := lab.newPeer().expect(aspup).send(aspup).expect(aspupAck).expect(aspac, rc(1)).expect(ntfy, nowInactive, rc(1))
		p.send(aspac, rc(1)).expect(aspacAck, rc(1)).expect(ntfy, nowActive, rc(1)).quiet(time.Hour)
		lab.heard("link up", "1 up")

		p.send(aspia).expect(aspiaAck).expect(ntfy, nowPending, rc(1)).send(ntfy, nowPending)
		p.quiet(2*time.Second).expect(ntfy, nowInactive, rc(1)).quiet(time.Hour)
		lab.heard("1 down", "link down")
	})
}

func TestDoubleExchange(t *testing.T) {
	options := Options{Role: IPSP, RoutingContext: new(uint32(10)), PeerRoutingContext: new(uint32(20))}
	for _, peerSendsASPUP := range []bool{true, false} {
		virtual(t, fmt.Sprint("peer sends ASPUP ", peerSendsASPUP), func(t *testing.T) {
			lab := newLab(t, options).connect()
			p := lab.newPeer().expect(aspup).send(aspupAck).expect(aspac, rc(10)).expect(ntfy, nowInactive, rc(20))
			if peerSendsASPUP {
				p.send(aspup).expect(aspupAck)
			}
			p.send(aspacAck, rc(10)).send(data, rc(10), label(1, 2, 0, "GRS"))
			lab.heard()
			p.send(aspac, rc(20)).expect(aspacAck, rc(20)).expect(ntfy, nowActive, rc(20))
			lab.heard("link up", "1 up", "GRS from 1")
			lab.mustSend(isupTo(1, 3, "GRA"))
			p.expect(data, rc(20), label(2, 1, 3, "GRA")).quiet(time.Hour)
		})
	}
}

func TestOurOwnEndsAgree(t *testing.T) {
	ten, twenty := new(uint32(10)), new(uint32(20))
	for name, ends := range map[string][2]Options{
		"ASP calls SG":    {context1(ASP), context1(SG)},
		"SG calls ASP":    {context1(SG), context1(ASP)},
		"no context":      {{Role: ASP}, {Role: SG}},
		"single exchange": {context1(IPSP), context1(IPSP)},
		"double exchange": {
			{Role: IPSP, RoutingContext: ten, PeerRoutingContext: twenty},
			{Role: IPSP, RoutingContext: twenty, PeerRoutingContext: ten},
		},
	} {
		virtual(t, name, func(t *testing.T) {
			ends[0].Heartbeat = time.Second
			caller, called := newLab(t, ends[0]).connect(), newLab(t, ends[1]).serve()
			a, b := pipe(17)
			caller.offered <- a
			called.offered <- b
			time.Sleep(time.Minute)
			for _, lab := range []*lab{caller, called} {
				lab.mustSend(mtp3.Message{OPC: 1, DPC: 9, Data: []byte("hello")})
			}
			caller.heard("link up", "1 up", "hello from 1")
			called.heard("link up", "1 up", "hello from 1")
			began := time.Now()
			caller.stop()
			if time.Since(began) > 0 {
				t.Errorf("the goodbye waited %v for a timer", time.Since(began))
			}
			caller.heard("1 down", "link down")
			called.heard("1 down", "link down")
			if errs := append(caller.refusals(), called.refusals()...); errs != nil {
				t.Error(errs)
			}
		})
	}
}

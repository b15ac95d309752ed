package m3ua

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sctp"
)

func TestHeartbeat(t *testing.T) {
	beating := context1(ASP)
	beating.Heartbeat = time.Second

	virtual(t, "is answered in any state, unchanged", func(t *testing.T) {
		body := [][]byte{tlv(0x0009, []byte("seven..")), tlv(0x8000, words(1))}
		newLab(t, context1(SG)).serve().newPeer().send(beat, body...).expect(beatAck, body...)
	})
	virtual(t, "survives an ASPUP whose every answer takes 3 s", func(t *testing.T) {
		lab := newLab(t, beating).connect()
		sg := lab.newPeer().expect(aspup).quiet(2 * time.Second).expect(aspup)
		time.Sleep(time.Second + time.Millisecond)
		sg.send(aspupAck).expect(aspac, rc(1)).send(aspacAck)
		for second := 4; second < 60; second++ {
			time.Sleep(time.Second)
			sg.expect(beat).send(beatAck)
			if second == 5 {
				sg.send(aspupAck)
			}
		}
		lab.heard("link up", "1 up")
	})
	virtual(t, "is answered while we wait for ASPUP_ACK", func(t *testing.T) {
		lab := newLab(t, context1(ASP)).connect()
		sg := lab.newPeer().expect(aspup).quiet(time.Second).send(beat).expect(beatAck)
		sg.quiet(time.Second).expect(aspup).send(beat).expect(beatAck).quiet(time.Second)
		sg.send(aspupAck).send(aspupAck).expect(aspac, rc(1)).send(aspacAck).quiet(time.Hour)
		lab.heard("link up", "1 up")
	})
	virtual(t, "drops a silent peer and calls again", func(t *testing.T) {
		lab := newLab(t, beating).connect()
		sg := lab.activeSG()
		for range 4 {
			sg.quiet(time.Second).expect(beat)
		}
		lab.heard("link up", "1 up")
		if !sg.quiet(time.Second).dropped() {
			t.Fatal("the association is still open")
		}
		lab.heard("1 down", "link down")
		lab.activeSG()
		lab.heard("link up", "1 up")
	})
	virtual(t, "drops a peer that never answers ASPUP", func(t *testing.T) {
		sg := newLab(t, context1(ASP)).connect().newPeer()
		for range 16 {
			sg.expect(aspup).quiet(2 * time.Second)
		}
		if !sg.dropped() {
			t.Fatal("the association is still open")
		}
	})
	virtual(t, "goes on while the user blocks", func(t *testing.T) {
		options := beating
		options.OnMessage = func(mtp3.Message) { time.Sleep(time.Minute + time.Millisecond) }
		lab := newLab(t, options).connect()
		sg := lab.activeSG().send(data, label(1, 2, 0, "IAM"))
		for range 120 {
			sg.quiet(time.Second).expect(beat).send(beatAck)
		}
		lab.heard("link up", "1 up", "IAM from 1")
	})
}

func TestConnectBacksOff(t *testing.T) {
	for name, dial := range map[string]func() (sctp.Conn, error){
		"from a refusal": func() (sctp.Conn, error) { return nil, errors.New("refused") },
		"from a peer that hangs up": func() (sctp.Conn, error) {
			near, far := pipe(1)
			return near, far.Close()
		},
	} {
		virtual(t, name, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), 59*time.Second)
			defer cancel()
			var log strings.Builder
			var attempts []time.Time
			link := NewLink(Options{Log: slog.New(slog.NewTextHandler(&log, nil))})
			link.Connect(ctx, func(context.Context) (sctp.Conn, error) {
				attempts = append(attempts, time.Now())
				return dial()
			})
			limit, distinct := 100*time.Millisecond, map[time.Duration]bool{}
			for i := range attempts[1:] {
				wait := attempts[i+1].Sub(attempts[i])
				if wait < limit/2 || wait > limit {
					t.Errorf("wait %d is %v, want %v to %v", i+1, wait, limit/2, limit)
				}
				limit, distinct[wait] = min(2*limit, 4*time.Second), true
			}
			if len(distinct) < 15 {
				t.Errorf("%d attempts had %d different waits", len(attempts), len(distinct))
			}
			if lines := strings.Count(log.String(), "\n"); lines != 1 {
				t.Errorf("the log has %d lines:\n%s", lines, &log)
			}
		})
	}
}

func TestConnectIsQuickAgainAfterASoundAssociation(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		lab := newLab(t, context1(ASP)).connect()
		time.Sleep(5 * time.Minute)
		lab.activeSG().quiet(time.Minute).Close()
		lost := time.Now()
		lab.newPeer()
		if wait := time.Since(lost); wait > 100*time.Millisecond {
			t.Errorf("it called again after %v", wait)
		}
	})
}

func TestGoodbye(t *testing.T) {
	last := tlv(0x0009, []byte("last"))
	virtual(t, "follows what is queued", func(t *testing.T) {
		lab := newLab(t, context1(ASP)).connect()
		sg := lab.activeSG()
		lab.mustSend(isupTo(1, 0, "REL"))
		lab.cancel()
		sg.expect(data, rc(1), label(2, 1, 0, "REL")).expect(aspdn)
		if err := lab.Send(isupTo(1, 0, "late")); !errors.Is(err, ErrUnavailable) {
			t.Errorf("Send gave %v", err)
		}
		if !sg.send(data, label(1, 2, 0, "RLC")).send(aspdnAck).dropped() {
			t.Error("the association is still open")
		}
		lab.heard("link up", "1 up", "RLC from 1", "1 down", "link down")
	})
	virtual(t, "does not overtake DATA on other streams", func(t *testing.T) {
		lab := newLab(t, context1(ASP)).connect()
		lab.streams = 17
		sg := lab.activeSG()
		for _, sls := range []uint8{3, 8} {
			lab.mustSend(isupTo(1, sls, "REL"))
			sg.next()
		}
		lab.cancel()
		sg.expectOn(4, wire(beat, last)).expectOn(9, wire(beat, last))
		sg.send(beatAck).send(beatAck, last).quiet(time.Millisecond).send(beatAck, last).expect(aspdn)
	})
	virtual(t, "is said to a peer that ignores BEAT", func(t *testing.T) {
		lab, sg := activeWithAppearance(t, context1(ASP))
		lab.mustSend(isupTo(1, 0, "REL"))
		sg.next()
		lab.cancel()
		sg.expectOn(1, wire(beat, last)).quiet(time.Second).expect(aspdn)
	})
	virtual(t, "is bounded when the peer reads nothing", func(t *testing.T) {
		lab := newLab(t, context1(ASP)).connect()
		lab.activeSG()
		for range 1000 {
			lab.mustSend(isupTo(1, 0, "REL"))
		}
		began := time.Now()
		if lab.stop(); time.Since(began) != 2*time.Second {
			t.Errorf("it took %v", time.Since(began))
		}
	})
	virtual(t, "of an SG withdraws its point code", func(t *testing.T) {
		lab := newLab(t, context1(SG)).serve()
		asp := lab.activeASP()
		lab.stop()
		if !asp.expect(duna, rc(1), points(2)).dropped() {
			t.Error("the association is still open")
		}
		<-lab.closed
	})
}

func TestServe(t *testing.T) {
	virtual(t, "lets a restarted ASP in", func(t *testing.T) {
		lab := newLab(t, context1(SG)).serve()
		old, restarted := lab.activeASP(), lab.activeASP()
		lab.heard("link up", "1 up", "1 down", "link down", "link up", "1 up")
		lab.mustSend(isupTo(1, 0, "IAM"))
		restarted.expect(data, rc(1), label(2, 1, 0, "IAM"))
		if !old.dropped() {
			t.Error("the old association is still open")
		}
	})
	virtual(t, "lets a restarted SG in", func(t *testing.T) {
		lab := newLab(t, context1(ASP)).serve()
		old := lab.activeSG()
		lab.activeSG().send(data, label(1, 2, 0, "GRS"))
		lab.heard("link up", "1 up", "1 down", "link down", "link up", "1 up", "GRS from 1")
		if !old.dropped() {
			t.Error("the old association is still open")
		}
	})
	virtual(t, "keeps a live link through strangers", func(t *testing.T) {
		lab := newLab(t, context1(SG)).serve()
		live := lab.activeASP()
		lab.newPeer().Close()
		lab.newPeer().sendOn(0, []byte("GET / HTTP/1.0\r\n\r\n")).send(data, iam)
		lab.newPeer().send(aspup).send(aspac, rc(7)).send(duna, points(1)).send(aspdn)
		var idle []*peer
		for range 30 {
			idle = append(idle, lab.newPeer())
		}
		for i, p := range idle {
			if want := i < len(idle)-maxCallers; p.dropped() != want {
				t.Errorf("caller %d: dropped is %v", i, !want)
			}
		}
		live.send(data, label(1, 2, 0, "IAM"))
		lab.heard("link up", "1 up", "IAM from 1")
		lab.activeASP()
		lab.heard("1 down", "link down", "link up", "1 up")
	})
}

// Choosing among links is the caller's work; this is what it has to go by.
func TestLinkThatNeverCameUpTakesNoTraffic(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dead, live := newLab(t, context1(ASP)).connect(), newLab(t, context1(ASP)).connect()
		sg := live.activeSG().quiet(time.Minute)
		dead.heard()
		live.heard("link up", "1 up")
		for sls := range uint8(16) {
			if err := dead.Send(isupTo(1, sls, "IAM")); !errors.Is(err, ErrUnavailable) {
				t.Fatalf("the dead link gave %v", err)
			}
			live.mustSend(isupTo(1, sls, "IAM"))
			sg.expect(data, rc(1), label(2, 1, sls, "IAM"))
		}
	})
}

func TestPeersErrorsAreLoggedAtALimitedRate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log strings.Builder
		options := context1(ASP)
		options.Log = slog.New(slog.NewTextHandler(&log, nil))
		lab := newLab(t, options).connect()
		sg := lab.activeSG()
		for range 15 {
			sg.send(errMsg, because(0x19)).quiet(time.Second)
		}
		lab.stop()
		if n := strings.Count(log.String(), "Invalid Routing Context"); n != 2 {
			t.Errorf("%d lines name the error:\n%s", n, &log)
		}
	})
}

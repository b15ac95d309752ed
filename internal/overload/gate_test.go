package overload

import (
	"log/slog"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tandem-gw/tandem/internal/alarm"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/loop"
)

func TestUrgentCallsAreRationedWhenSheddingIsNotEnough(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		log := slog.New(slog.DiscardHandler)
		l, stuck := loop.New(log), make(chan struct{})
		defer l.Close()
		g := NewGate(Options{
			Loops: []*loop.Loop{l}, Alarms: alarm.NewBoard(log), Awaited: func(_ call.Number, token string) bool { return token != "" },
		})
		defer g.Close()
		offer := func(what string, c Call, want int) {
			t.Helper()
			admitted := 0
			for range 1000 {
				if time.Sleep(2 * ms); g.Admit(SIP, func() Call { return c }) {
					admitted++
				}
			}
			if want >= 0 && admitted != want {
				t.Errorf("%d of 1000 %s calls are admitted, want %d", admitted, what, want)
			}
		}
		for range 100 {
			l.Offer(func() { <-stuck })
		}
		offer("early", Call{}, -1)
		offer("ordinary", Call{}, 0)
		offer("continuing", Call{Token: "ours"}, 1000)
		offer("urgent", Call{Category: call.Priority}, urgentBurst+1000/urgentShare-1)
		offer("more urgent", Call{Category: call.Priority}, 1000/urgentShare)
		close(stuck)
		offer("later", Call{}, 1000)
	})
}

func TestQueuedCallsAreSparedOnlyWhileNewOnesAreRefusedAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := NewGate(Options{Alarms: alarm.NewBoard(slog.New(slog.DiscardHandler)), Awaited: func(call.Number, string) bool { return false }})
		defer g.Close()
		g.watch.due = time.Now().Add(time.Hour)
		g.watch.verdict.Store(uint32(shedding))
		admits := func(when string, residue, want bool) {
			t.Helper()
			if g.watch.residue.Store(residue); g.Admit(ISUP, func() Call { return Call{} }) != want {
				t.Errorf("%s: want admitted to be %t", when, want)
			}
		}
		admits("with no early refusal", true, false)
		if !g.Sheds(SIP, Call{}) {
			t.Error("a new call is not refused")
		}
		admits("after one", true, true)
		admits("once the queue has only later calls", false, false)
		time.Sleep(wariness)
		admits("long after it", true, false)
	})
}

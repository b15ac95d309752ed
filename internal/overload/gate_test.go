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

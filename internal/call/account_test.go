package call

import (
	"log/slog"
	"testing"
	"testing/synctest"

	"github.com/tandem-gw/tandem/internal/loop"
)

// A muteLeg's call waits for digits.
type muteLeg struct{ loop *loop.Loop }

func (l muteLeg) Loop() *loop.Loop { return l.loop }
func (muteLeg) Handle(Event)       {}
func (muteLeg) Fault()             {}

func TestACallIsCountedOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := loop.New(slog.New(slog.DiscardHandler))
		defer l.Close()
		var last Record
		m := NewModel(Options{OnEnd: func(r Record) { last = r }})
		var whole, part Control
		l.Do(func() {
			whole = Control{m.Begin(muteLeg{l}, Party{}, Setup{Incomplete: true}, nil).call}
			part = Control{m.Begin(muteLeg{l}, Party{}, Setup{Incomplete: true}, nil).call}
		})
		expect := func(calls, wholes int) {
			t.Helper()
			if synctest.Wait(); m.Calls() != calls || m.WholeCalls() != wholes {
				t.Errorf("%d calls and %d whole ones, want %d and %d", m.Calls(), m.WholeCalls(), calls, wholes)
			}
		}
		for _, service := range []string{"prepaid", "freephone", "prepaid"} {
			part.PartOf(whole.ID())
			part.Served(service, "")
		}
		expect(2, 1)
		part.Clear(NormalClearing.Here())
		if expect(1, 1); last.PartOf != whole.ID() || last.Services != "prepaid,freephone" {
			t.Errorf("the record is %+v", last)
		}
		whole.Clear(NormalClearing.Here())
		expect(0, 0)
	})
}

package call_test

import (
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/loop"
)

// A bench has a model whose legs, on a loop of their own, only note what they are told.
type bench struct {
	*testing.T
	model      *call.Model
	home, away *loop.Loop
	legs       map[string]*leg
	records    []call.Record
}

type leg struct {
	bench *bench
	name  string
	loop  *loop.Loop
	line  *call.Line
	setup call.Setup
	heard []string
}

func (l *leg) Loop() *loop.Loop { return l.loop }
func (l *leg) Fault()           {}

func (l *leg) NewLeg(line *call.Line) call.Leg {
	l.line = line
	return l
}

func (l *leg) Handle(e call.Event) {
	name := strings.TrimPrefix(fmt.Sprintf("%T", e), "call.")
	switch e := e.(type) {
	case call.Setup:
		l.setup = e
	case call.Release:
		name += fmt.Sprint("/", e.Cause.Value)
	}
	l.heard = append(l.heard, name)
}

func (l *leg) says(events ...call.Event) *leg {
	for _, e := range events {
		synctest.Wait()
		l.line.Report(e)
	}
	return l
}

func (l *leg) hears(want string) *leg {
	l.bench.Helper()
	synctest.Wait()
	if got := strings.Join(l.heard, " "); got != want {
		l.bench.Errorf("%s heard %q, want %q", l.name, got, want)
	}
	l.heard = nil
	return l
}

type service struct{ detected func(call.Detection) }

func (s *service) Detected(d call.Detection) { s.detected(d) }

func onBench(t *testing.T, test func(*bench)) {
	synctest.Test(t, func(t *testing.T) {
		log := slog.New(slog.DiscardHandler)
		b := &bench{T: t, home: loop.New(log), away: loop.New(log), legs: map[string]*leg{}}
		defer b.home.Close()
		defer b.away.Close()
		b.model = call.NewModel(call.Options{OnEnd: func(r call.Record) { b.records = append(b.records, r) }})
		test(b)
		if synctest.Wait(); b.model.Calls() > 0 {
			t.Errorf("%d calls are left", b.model.Calls())
		}
	})
}

func (b *bench) leg(name string) *leg {
	if b.legs[name] == nil {
		b.legs[name] = &leg{bench: b, name: name, loop: b.away}
	}
	return b.legs[name]
}

// routes connects each number to the legs of these names, or forwards it to those that are numbers.
func (b *bench) routes(table map[string]string) {
	for _, names := range table {
		for name := range strings.FieldsSeq(names) {
			b.leg(name)
		}
	}
	b.model.Arm(call.Arming{Points: call.AnalysedInfo, For: call.WholeCall, Service: &service{func(d call.Detection) {
		in := call.Instruction{Action: call.Connect}
		for name := range strings.FieldsSeq(table[d.Setup.Called.Digits]) {
			target := call.Target{Destination: b.legs[name], Voiceless: name == "switch"}
			if _, forwards := table[name]; forwards {
				target = call.Onward("forwarding", call.Number{Digits: name})
			}
			in.Targets = append(in.Targets, target)
		}
		d.Answer(in)
	}}})
}

func (b *bench) dial(setup call.Setup, arm ...call.Arming) *leg {
	caller := &leg{bench: b, name: "the caller", loop: b.home}
	setup.Called.Digits = "1"
	b.home.Do(func() { caller.line = b.model.Begin(caller, call.Party{}, setup, nil, arm...) })
	synctest.Wait()
	return caller
}

func release(value call.CauseValue) call.Release { return call.Release{Cause: value.Here()} }

func TestEveryPointIsMetInOrder(t *testing.T) {
	onBench(t, func(b *bench) {
		b.routes(map[string]string{"1": "a"})
		var met []call.Point
		again := call.RouteFailure | call.Busy | call.NoAnswer | call.Disconnect
		watcher := &service{func(d call.Detection) {
			if met = append(met, d.Point); d.Point&again != 0 {
				d.Answer(call.Instruction{Action: call.Reroute, Called: d.Setup.Called})
			} else {
				d.Answer(call.Instruction{})
			}
		}}
		caller := b.dial(call.Setup{Incomplete: true}, call.Arming{Service: watcher, Points: ^call.AnalysedInfo, For: call.WholeCall})
		caller.says(call.Digits{Called: call.Number{Digits: "1"}, Complete: true})
		b.leg("a").says(release(call.NoCircuit), release(call.UserBusy), release(call.NoAnswerFromUser),
			call.Answer{}, call.Digit{Key: '5'}, release(call.NormalClearing))
		caller.says(release(call.NormalClearing))
		synctest.Wait()
		want := []call.Point{
			call.AttemptAuthorised, call.CollectedInfo, call.RouteFailure, call.Busy, call.NoAnswer,
			call.Answered, call.MidCall, call.Disconnect, call.Abandon, call.Ended,
		}
		if fmt.Sprint(met) != fmt.Sprint(want) || len(b.records) != 1 {
			b.Errorf("met %v, want %v; %d records", met, want, len(b.records))
		}
	})
}

func TestFirstToAnswerWins(t *testing.T) {
	onBench(t, func(b *bench) {
		b.routes(map[string]string{"1": "a b c"})
		caller := b.dial(call.Setup{})
		b.leg("a").says(release(call.UserBusy))
		b.leg("b").says(call.Alerting{})
		b.leg("c").says(call.Answer{}).hears("Setup Media")
		b.leg("b").says(call.Answer{}).hears("Setup Release/26")
		caller.hears("Alerting Answer").says(release(call.NormalClearing))
		b.leg("c").hears("Release/16")
		b.leg("a").hears("Setup")
	})
}

func TestForkFailsWithItsMostTellingCause(t *testing.T) {
	onBench(t, func(b *bench) {
		b.routes(map[string]string{"1": "a b c"})
		caller := b.dial(call.Setup{})
		b.leg("a").says(release(call.NoCircuit))
		b.leg("b").says(release(call.UserBusy))
		b.leg("c").says(release(call.TimerExpired))
		caller.hears("Release/17")
	})
}

func TestLateInstructionIsDropped(t *testing.T) {
	onBench(t, func(b *bench) {
		b.routes(map[string]string{"1": "a"})
		var held call.Detection
		b.dial(call.Setup{}, call.Arming{Service: &service{func(d call.Detection) { held = d }}, Points: call.AnalysedInfo}).
			says(release(call.NormalClearing))
		synctest.Wait()
		held.Answer(call.Instruction{})
		b.leg("a").hears("")
	})
}

func TestBranchesAreCallsOfTheirOwn(t *testing.T) {
	onBench(t, func(b *bench) {
		b.routes(map[string]string{"1": "2 a", "2": "3", "3": "b"})
		caller := b.dial(call.Setup{})
		b.leg("b").says(call.Alerting{}, call.Answer{}, call.Hold{})
		caller.hears("Alerting Answer Hold")
		if b.model.Calls() != 3 || b.model.WholeCalls() != 1 {
			b.Errorf("%d calls, %d of them whole", b.model.Calls(), b.model.WholeCalls())
		}
		b.leg("a").hears("Setup Release/26")
		b.leg("b").says(release(call.NormalUnspecified))
		caller.hears("Release/31")
		if r := b.records; len(r) != 3 || r[0].PartOf != r[2].ID || r[1].PartOf != r[2].ID {
			b.Errorf("the records are %+v", r)
		}
	})
}

func TestForwardingLoopsEnd(t *testing.T) {
	everyone := "1 2 3 4 5 6 7 8 9"
	explosion := map[string]string{}
	for number := range strings.FieldsSeq(everyone) {
		explosion[number] = everyone
	}
	for _, table := range []map[string]string{{"1": "2", "2": "1"}, explosion} {
		onBench(t, func(b *bench) {
			b.routes(table)
			b.dial(call.Setup{}).hears("Release/25")
			if len(b.records) > 257 {
				b.Errorf("one call made %d", len(b.records))
			}
		})
	}
}

func TestDistantCallIsFetchedOnlyWhenItMustBe(t *testing.T) {
	onBench(t, func(b *bench) {
		b.routes(map[string]string{"1": "2", "2": "switch"})
		caller := b.dial(call.Setup{Distant: true})
		if !b.leg("switch").says(call.Handover{}).setup.Final {
			b.Error("the switch was to report to nobody")
		}
		caller.hears("Handover")
	})
	for _, names := range []string{"a", "a switch"} {
		onBench(t, func(b *bench) {
			b.routes(map[string]string{"1": "2", "2": names})
			caller := b.dial(call.Setup{Distant: true}).hears("Fetch")
			b.leg("a").hears("")
			caller.says(call.Arrived{}, release(call.NormalClearing))
			b.leg("a").hears("Setup Release/16")
		})
	}
}

package trunk

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/tandem-gw/tandem/internal/alarm"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/isup"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// This is 8.1.2 of Q.784.
func TestRELHasOurCongestionLevel(t *testing.T) {
	onBench(t, isup.ITU, Options{}, func(b *bench) {
		for level, want := range [][]byte{Uncongested: nil, Congested: {1}, SeverelyCongested: {2}} {
			b.level = Level(level)
			b.dial(call.Setup{})
			b.report(call.Release{Cause: call.NormalClearing.Here()})
			if got := b.last(isup.REL).Value(isup.ParamAutomaticCongestionLevel); !bytes.Equal(got, want) {
				b.Errorf("at level %d the parameter is %v", level, got)
			}
		}
	})
}

func TestLinkSelectorHasTheVariantsWidth(t *testing.T) {
	for v, want := range map[isup.Variant]uint8{isup.ITU: 1, isup.ANSI: 17} {
		onBench(t, v, Options{}, func(b *bench) {
			if b.receive(17, isup.BLO); b.sent[len(b.sent)-1].SLS != want {
				b.Errorf("%s: circuit 17 has the selector %d, want %d", v, b.sent[len(b.sent)-1].SLS, want)
			}
		})
	}
}

func TestEventsInAnAnsweredCall(t *testing.T) {
	onBench(t, isup.ITU, Options{}, func(b *bench) {
		b.dial(call.Setup{})
		b.receive(16, isup.CON, backwardCall)
		b.report(call.Digit{Key: '5', Signalled: time.Second})
		b.report(call.Info{Carried: call.Carried{UserToUser: []byte{4, 'a'}}})
		b.report(call.Info{Carried: call.Carried{ISUP: []byte{byte(isup.RSC)}}}) // no party may reset a circuit
		b.report(call.Change{Fax: &call.Fax{}})
		if got := b.last(isup.USR).Value(isup.ParamUserToUserInformation); string(got) != "\x04a" {
			b.Errorf("the user information is %q", got)
		}
		if got := b.events[len(b.events)-1]; got != (call.Changed{Refused: true}) || b.keys != "5" {
			b.Errorf("the change got %+v, and the keys are %q", got, b.keys)
		}
	})
}

const (
	plainIAM = "\x01\x00\x20\x00\x0f\x00\x02\x00\x03\x03\x10\x21" // from a payphone, to 12
	ansiIAM  = "\x01\x00\x20\x00\x0f\x03\x06\x00\x03\x80\x90\xa2\x03\x03\x10\x21"
)

func TestOnlyASuitableMessageRidesOn(t *testing.T) {
	for _, c := range []struct {
		carried call.Carried
		want    isup.Category
	}{
		{call.Carried{ISUP: []byte(plainIAM)}, isup.CategoryPayphone},
		{call.Carried{ISUP: []byte(plainIAM[:9])}, isup.CategoryOrdinary},
		{call.Carried{ISUP: []byte(ansiIAM), ANSI: true}, isup.CategoryOrdinary},
		{call.Carried{ISUP: []byte{byte(isup.ANM), 0}}, isup.CategoryOrdinary},
	} {
		onBench(t, isup.ITU, Options{}, func(b *bench) {
			b.dial(call.Setup{Carried: c.carried})
			iam := b.last(isup.IAM)
			if got := (convert.Dialect{LongestNumber: longestNumber}).Parse(iam.Value(isup.ParamCalledPartyNumber)).Digits; got != "1632960002" || isup.Category(iam.Read(convert.Category)) != c.want {
				b.Errorf("with % x the IAM is %x", c.carried.ISUP, iam.Params)
			}
		})
	}
}

// specimens are messages from their type on.
var specimens = []string{
	plainIAM, ansiIAM,
	"\x01\x04\x20\x00\x0a\x00\x02\x05\x03\x03\x10\x21\x08\x01\x84\x3d\x01\x05\xf4\x00\x39\x02\xf4\xc0\x00", // with a check and an SGM to come
	"\x02\x02\x00\x02\x00\xf3", "\x03\x09\x00\x00", "\x04\x01\x00\x00", "\x05\x00", "\x05\x01",
	"\x06\x16\x14\x00", "\x06\x12\x14\x01\x29\x01\x04\x00", "\x07\x16\x14\x00", "\x09\x00", "\x2c\x02\x01\x2c\x01\xf9\x00",
	"\x0c\x02\x00\x02\x80\x90", "\x0c\x02\x04\x02\x80\xac\x27\x01\x01\x00", "\x0d\x01\x00", "\x0e\x01\x00", "\x10\x00",
	"\x11", "\x12", "\x13", "\x14", "\x15", "\x16", "\x24", "\x2e", "\xec", "\x38\x01\x20\x01\x04\x00", "\x7e\x01\x38\x01\x82\x00",
	"\x17\x01\x01\x03", "\x29\x01\x02\x03\x05", "\x29\x01\x02\x01\x00", "\x18\x01\x01\x02\x01\x03", "\x19\x00\x01\x02\x01\x03",
	"\x1a\x00\x01\x02\x01\x03", "\x1b\x01\x01\x02\x01\x03", "\x2a\x01\x01\x03", "\x2b\x02\x03\x01\x01\x02\x04\x3f",
}

// A script is steps of a code, a length and that many octets. The code names a circuit, and whether the
// octets come from the exchange, ride along with an event, or only mark an order or a wait.
func scriptOf(random *rand.Rand) (script []byte) {
	for range 60 {
		code, m := byte(random.Uint32()), specimens[random.IntN(len(specimens))]
		script = append(append(script, code, byte(len(m))), m...)
	}
	return script
}

func (b *bench) step(code byte, octets []byte) {
	t, cics := b.trunk, benchCircuits[code&3:min(4, code&3+1+code>>7)]
	carried, reason := call.Carried{ISUP: octets, ANSI: t.exchange.Variant == isup.ANSI}, Blocks(1+len(octets)%2)
	steps := []func(){
		func() { b.dial(call.Setup{Carried: carried}) },
		func() { b.report(call.Progress{Carried: carried, Forwarded: code&1 == 1}) },
		func() { b.report(call.Alerting{Carried: carried}) },
		func() { b.report(call.Answer{Carried: carried}) },
		func() { b.report(call.Hold{Carried: carried}) },
		func() { b.report(call.Suspend{Carried: carried}) },
		func() { b.report(call.Info{Carried: carried}) },
		func() { b.report(call.Release{Cause: call.UserBusy.Here(), Carried: carried}) },
		func() { _ = t.Block(cics, reason) },
		func() { _ = t.Unblock(cics, reason) },
		func() { _ = t.Reset(cics) },
		func() { _ = t.Query(cics) },
		func() { _ = t.CheckContinuity(cics) },
		func() { time.Sleep(6 * time.Second) },
	}
	if i := int(code >> 2 & 31); i < len(steps) {
		steps[i]()
	} else {
		t.exchange.Receive(append([]byte{byte(cics[0]), 0}, octets...))
	}
	synctest.Wait()
}

// recover has the exchange reset the circuits, and then answer whatever is repeated.
func (b *bench) recover() {
	_, _ = b.trunk.Unblock(benchCircuits, Maintenance), b.trunk.Unblock(benchCircuits, Hardware)
	b.trunk.exchange.Calls.Close()
	b.receive(16, isup.GRS, param(isup.ParamRangeAndStatus, 3))
	b.Loop().Do(func() { b.sent = nil })
	time.Sleep(11 * time.Second)
	synctest.Wait()
	answers := map[isup.Type]isup.Type{isup.RSC: isup.RLC, isup.GRS: isup.GRA, isup.UBL: isup.UBA, isup.CGU: isup.CGUA}
	for _, sent := range slices.Clone(b.sent) {
		m, _ := b.trunk.exchange.Variant.Decode(sent.Data)
		b.receive(m.CIC, answers[m.Type], m.Params...)
	}
}

func play(t *testing.T, script []byte) {
	opts := Options{Overlap: &Overlap{Length: Length{2, 3}}, ContinuityCheck: 3, RequestCaller: true, Portability: Portability{Concatenated, 2}}
	for v, opts := range map[isup.Variant]Options{isup.ITU: opts, isup.ANSI: {}} {
		onBench(t, v, opts, func(b *bench) {
			for rest := script; len(rest) >= 2; {
				end := min(len(rest), 2+int(rest[1]))
				b.step(rest[0], rest[2:end])
				rest = rest[end:]
			}
			b.recover()
			timers := 0
			b.Loop().Do(func() { timers = b.Loop().Timers() })
			alarms := slices.DeleteFunc(b.trunk.exchange.Alarms.Standing(), func(a alarm.Alarm) bool { return a.Kind == queryUnanswered })
			if timers+b.voices+len(alarms)+b.trunk.exchange.Calls.Calls() > 0 || len(b.trunk.pool.circuits) != len(benchCircuits) {
				b.Fatalf("%s: left are %d timers, %d voices, %v and %+v, after %q", v, timers, b.voices, alarms, b.trunk.Circuits(), script)
			}
		})
	}
}

func TestNoSequenceLeavesACircuitStuck(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		play(t, scriptOf(random))
	}
}

func FuzzTrunk(f *testing.F) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 16 {
		f.Add(scriptOf(random))
	}
	f.Fuzz(play)
}

package trunk

import (
	"bytes"
	"log/slog"
	"reflect"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tandem-gw/tandem/internal/alarm"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/loop"
	"github.com/tandem-gw/tandem/internal/overload"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sipconv"
)

// A bench is one trunk, with the test as both its exchange and the other leg of its calls.
type bench struct {
	*testing.T
	trunk  *Trunk
	log    bytes.Buffer
	level  Level
	sent   []mtp3.Message
	events []call.Event
	line   *call.Line // of the latest call
	voices int
	keys   string
}

var benchCircuits = []isup.CIC{16, 17, 18, 19}

func onBench(t *testing.T, v isup.Variant, opts Options, test func(*bench)) {
	synctest.Test(t, func(t *testing.T) {
		b := &bench{T: t}
		log := slog.New(slog.NewTextHandler(&b.log, nil))
		l := loop.New(log)
		defer l.Close()
		x := NewExchange(ExchangeOptions{
			Loop: l, Variant: v, Format: [...]mtp3.Format{mtp3.Bits14, mtp3.Bits24}[v], Own: 2, Peer: 1, Plan: sipconv.Plan{CountryCode: "44"},
			Calls: call.NewModel(call.Options{}), Alarms: alarm.NewBoard(log), Log: log,
			Gate: overload.NewGate(overload.Options{}), Send: b.send, Congestion: func() Level { return b.level }, Malformed: func(error) {},
		})
		x.Calls.Arm(call.Arming{Service: b, Points: call.AnalysedInfo})
		for _, timer := range reflect.ValueOf(&opts.Timers).Elem().Fields() {
			timer.SetInt(int64(10 * time.Second))
		}
		opts.CICs, opts.Outgoing, opts.Bearer = benchCircuits, benchCircuits, b
		b.trunk = x.NewTrunk(opts)
		x.SetTrunks(b.trunk)
		x.SetReachable(true)
		b.receive(16, isup.GRA, param(isup.ParamRangeAndStatus, 3, 0))
		test(b)
		if bytes.Contains(b.log.Bytes(), []byte("internal fault")) {
			t.Error(&b.log)
		}
	})
}

func (b *bench) send(m mtp3.Message) error {
	if _, err := b.trunk.exchange.Variant.Decode(m.Data); err != nil || len(m.Data) > b.trunk.exchange.room {
		b.Errorf("sent % x, which is too long or has the fault %v", m.Data, err)
	}
	m.Data = bytes.Clone(m.Data)
	b.sent = append(b.sent, m)
	return nil
}

func (b *bench) receive(cic isup.CIC, t isup.Type, params ...isup.Param) {
	data, err := b.trunk.exchange.Variant.Append(nil, isup.Message{CIC: cic, Type: t, Params: params})
	if err != nil {
		b.Fatal(err)
	}
	b.trunk.exchange.Receive(data)
	synctest.Wait()
}

// last checks the type of the latest message to the exchange.
func (b *bench) last(want isup.Type) *message {
	b.Helper()
	m, _ := b.trunk.exchange.Variant.Decode(b.sent[len(b.sent)-1].Data)
	if m.Type != want {
		b.Fatalf("the exchange got %s, want %s", m.Type, want)
	}
	return &message{Message: m}
}

// dial places a call to the trunk.
func (b *bench) dial(setup call.Setup) {
	setup.Called, setup.Hops = call.Number{Digits: "441632960002", Nature: call.International}, call.MaxHops
	b.Loop().Do(func() { b.line = b.trunk.exchange.Calls.Begin(b, call.Party{}, setup, nil) })
	synctest.Wait()
}

func (b *bench) report(e call.Event) {
	if b.line != nil {
		b.line.Report(e)
	}
	synctest.Wait()
}

// Detected sends the trunk's calls to the bench, and the bench's to the trunk.
func (b *bench) Detected(d call.Detection) {
	target := call.Target{Destination: b.trunk, Called: d.Setup.Called}
	if d.From.OnCircuit {
		target.Destination = b
	}
	d.Answer(call.Instruction{Action: call.Connect, Targets: []call.Target{target}})
}

func (b *bench) NewLeg(line *call.Line) call.Leg {
	b.line = line
	return b
}

func (b *bench) Loop() *loop.Loop    { return b.trunk.exchange.Loop }
func (b *bench) Fault()              {}
func (b *bench) Handle(e call.Event) { b.events = append(b.events, e) }

func (b *bench) Open(uint16, call.Bearer, func()) (call.Voice, error) {
	b.voices++
	return &benchVoice{bench: b}, nil
}

// A benchVoice lacks the methods that a trunk has no use for.
type benchVoice struct {
	call.Voice
	bench *bench
}

func (v *benchVoice) Codec() call.Codec               { return call.PCMA }
func (v *benchVoice) Hear(call.Voice)                 {}
func (v *benchVoice) Ring()                           {}
func (v *benchVoice) CheckContinuity(func())          {}
func (v *benchVoice) Quality() call.Quality           { return call.Quality{} }
func (v *benchVoice) Press(key byte, _ time.Duration) { v.bench.keys += string(key) }
func (v *benchVoice) Close()                          { v.bench.voices-- }

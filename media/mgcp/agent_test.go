package mgcp

import (
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tandem-gw/tandem/internal/loop"
)

var farEnd = netip.MustParseAddrPort("127.0.0.2:2427")

type datagram struct {
	at   time.Duration
	to   netip.AddrPort
	text string
}

// A bench is an agent with one gateway, which the test plays.
type bench struct {
	*testing.T
	loop    *loop.Loop
	agent   *Agent
	gateway *Gateway
	began   time.Time

	sent      []datagram
	outcomes  []string
	handled   int
	malformed int
}

func onBench(t *testing.T, test func(*bench)) {
	synctest.Test(t, func(t *testing.T) {
		b := &bench{T: t, loop: loop.New(slog.Default()), began: time.Now()}
		defer b.loop.Close()
		b.agent = NewAgent(Options{
			Send: func(to netip.AddrPort, data []byte) {
				b.sent = append(b.sent, datagram{time.Since(b.began), to, string(data)})
			},
			After:     func(d time.Duration, expired func()) func() { return b.loop.After(d, nil, expired).Stop },
			Malformed: func(error) { b.malformed++ },
		})
		b.gateway = b.agent.AddGateway(GatewayOptions{Address: farEnd, Handle: func(Message) Code { b.handled++; return OK }})
		test(b)
		b.loop.Do(func() {
			if b.loop.Timers()+len(b.gateway.pending) > 0 {
				t.Error("a timer or a transaction is left")
			}
		})
	})
}

func (b *bench) pass(d time.Duration) {
	b.loop.Do(func() {})
	time.Sleep(d)
	synctest.Wait()
}

func (b *bench) audit() TransactionID {
	b.loop.Do(func() {
		b.gateway.Send(Message{Verb: AUEP, Endpoint: "a@b"}, func(m Message, err error) {
			b.outcomes = append(b.outcomes, fmt.Sprint(m.Code, errors.Is(err, ErrTimeout), time.Since(b.began)))
		})
	})
	return b.agent.lastID
}

func (b *bench) receive(from netip.AddrPort, format string, args ...any) {
	b.loop.Do(func() { b.agent.Receive(from, fmt.Appendf(nil, format, args...)) })
}

func (b *bench) expectSent(want ...string) {
	b.Helper()
	var got []string
	for _, d := range b.sent {
		got = append(got, d.text)
	}
	if b.sent = nil; !slices.Equal(got, want) {
		b.Errorf("sent %q, want %q", got, want)
	}
}

func (b *bench) expectOutcome(want string) {
	b.Helper()
	if !slices.Equal(b.outcomes, []string{want}) {
		b.Errorf("the outcomes are %q, want %q", b.outcomes, want)
	}
}

func TestACommandIsRepeatedEverMoreSlowly(t *testing.T) {
	onBench(t, func(b *bench) {
		b.audit()
		b.pass(time.Minute)
		b.expectOutcome("0 true 20s")
		longest := 200 * time.Millisecond
		for i, d := range b.sent[1:] {
			if gap := d.at - b.sent[i].at; gap > longest || gap < longest/2 || d.text != b.sent[0].text || d.to != farEnd {
				t.Errorf("repeat %d came after %v: %+v", i+1, gap, d)
			}
			longest = min(2*longest, 4*time.Second)
		}
		if last := b.sent[len(b.sent)-1].at; last < 16*time.Second || last >= 20*time.Second {
			t.Errorf("the last repeat came at %v", last)
		}
	})
}

func TestOnlyTheFirstFinalResponseCounts(t *testing.T) {
	onBench(t, func(b *bench) {
		id := b.audit()
		b.receive(farEnd, "200 %d\n.\n000 %d\n.\n500 %[2]d\n.\n200 %[2]d", id%maxTransactionID+1, id)
		b.pass(time.Minute)
		b.expectOutcome("500 false 0s")
		b.expectSent(fmt.Sprintf("AUEP %d a@b MGCP 1.0\r\n", id))
	})
}

func TestAResponseAfterAProvisionalOneIsAcknowledgedEachTime(t *testing.T) {
	onBench(t, func(b *bench) {
		id := b.audit()
		command, ack := b.sent[0].text, fmt.Sprintf("000 %d\r\n", id)
		b.receive(farEnd, "100 %d", id)
		b.pass(4 * time.Second)
		b.expectSent(command)
		b.pass(26 * time.Second)
		b.expectSent(command, command, command)
		b.receive(farEnd, "200 %d\nK:", id)
		b.receive(farEnd, "200 %d\nK:", id)
		b.expectSent(ack, ack)
		b.expectOutcome("200 false 30s")
	})
}

func TestProvisionalResponsesCannotHoldACommandForEver(t *testing.T) {
	onBench(t, func(b *bench) {
		id := b.audit()
		for range 30 {
			b.receive(farEnd, "101 %d", id)
			b.pass(3 * time.Second)
		}
		b.expectOutcome("0 true 1m0s")
	})
}

func TestTransactionIDsWrapToOne(t *testing.T) {
	onBench(t, func(b *bench) {
		b.agent.lastID = maxTransactionID
		b.audit()
		b.expectSent("AUEP 1 a@b MGCP 1.0\r\n")
		b.receive(farEnd, "200 1")
	})
}

const notify = "NTFY %d a@b MGCP 1.0"

func TestARepeatedCommandIsAnsweredFromMemory(t *testing.T) {
	onBench(t, func(b *bench) {
		for _, want := range []int{1, 1, 2} {
			b.receive(farEnd, notify, 7)
			if b.expectSent("200 7 OK\r\n"); b.handled != want {
				t.Errorf("handled %d times, want %d", b.handled, want)
			}
			b.pass(15 * time.Second)
		}
		for id := range 2 * maxHistory {
			b.receive(farEnd, notify, 10+id)
		}
		if h := b.gateway.history; len(h.codes) != maxHistory || len(h.order) != maxHistory {
			t.Errorf("%d responses are kept", len(h.codes))
		}
	})
}

func TestMalformedCommandsAreRefusedWhereTheyHaveAnID(t *testing.T) {
	onBench(t, func(b *bench) {
		b.receive(farEnd, "NTFY 1 a@b MGCP 2.0\n.\nNTFY 2 a@b\n.\nNTFY x\n.\n200 4\nbad\n.\n"+notify, 5)
		if b.expectSent("528 1\r\n", "510 2\r\n", "200 5 OK\r\n"); b.malformed != 4 || b.handled != 1 {
			t.Errorf("%d malformed, %d handled", b.malformed, b.handled)
		}
	})
}

func TestOnlyItsGatewayIsHeard(t *testing.T) {
	onBench(t, func(b *bench) {
		otherPort, neighbour := netip.AddrPortFrom(farEnd.Addr(), 5000), netip.AddrPortFrom(farEnd.Addr(), 2428)
		b.receive(otherPort, notify, 1)
		if len(b.sent) != 1 || b.sent[0].to != otherPort {
			t.Errorf("a command from another port of the gateway's got %v", b.sent)
		}

		b.agent.AddGateway(GatewayOptions{Address: neighbour})
		id := b.audit()
		b.sent = nil
		b.receive(netip.MustParseAddrPort("127.0.0.3:2427"), "500 %d\n.\n"+notify, id, 2)
		b.receive(otherPort, notify, 3)
		b.receive(neighbour, "500 %d", id)
		b.receive(farEnd, "200 %d", id)
		b.expectSent()
		if b.expectOutcome("200 false 0s"); b.malformed != 2 {
			t.Errorf("%d datagrams were counted as a stranger's", b.malformed)
		}
	})
}

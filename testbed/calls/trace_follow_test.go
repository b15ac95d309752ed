package calls_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/internal/trace"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// A traceFollower reads a live trace, and sees only what has been flushed.
type traceFollower struct {
	lab     *lab
	stalled chan struct{} // if set, a write after the first waits for it
	stop    func() error

	mu               sync.Mutex
	written, flushed []byte
}

func (l *lab) followTrace(number string, stalled chan struct{}) *traceFollower {
	f, done := &traceFollower{lab: l, stalled: stalled}, make(chan error, 1)
	ctx, cancel := context.WithCancel(context.Background())
	go func() { done <- l.gateway.Tracer().Follow(ctx, f, number) }()
	f.stop = func() error { cancel(); return <-done }
	l.pass(0)
	return f
}

func (f *traceFollower) Write(b []byte) (int, error) {
	if f.stalled != nil && f.written != nil {
		<-f.stalled
	}
	f.written = append(f.written, b...)
	return len(b), nil
}

func (f *traceFollower) Flush() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.flushed = bytes.Clone(f.written)
}

// soon returns the file as it is in a tenth of a second.
func (f *traceFollower) soon() []byte {
	f.lab.pass(100 * time.Millisecond)
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.flushed
}

func (f *traceFollower) finish() []byte {
	file := f.soon()
	equal(f.lab, "the end of the trace", f.stop(), nil)
	return file
}

func TestFollowGivesWholeCallsThatHaveTheNumber(t *testing.T) {
	var file []byte
	inLab(t, func(l *lab) {
		ring := func(cic isup.CIC, digits string) (*circuit, *dialog) {
			return l.Switch.Dial(cic, digits), l.Phone.ExpectInvite().Reply(100)
		}
		refuse := func(c *circuit, d *dialog) { d.Reply(486); c.ExpectRelease(17) }
		refuse(ring(1, "1632960777")) // over before we look
		c, d := ring(1, "1632960777")

		f := l.followTrace("01632 960777", nil)
		if f.soon(); !bytes.Contains(f.flushed, []byte(d.CallID)) {
			l.Error("the call in progress is not shown at once")
		}
		refuse(c, d)
		refuse(ring(1, "1632960778"))

		// This one shows its number only in its SAM, and the next only in a Connect.
		c = l.Switch.Dial(1, "1632960")
		f.soon()
		c.Send(isup.SAM, sim.Param(isup.ParamSubsequentNumber, 0x00, 0x77, 0xf7))
		refuse(c, l.Phone.ExpectInvite())
		in, server := l.trigger(10)
		f.soon()
		server.Reply(302, headers("Contact: <tel:+441632960777>"))
		in.Expect("End Connect")
		l.Switch.Begin(inap.CS1, initialDP(99)).Expect("End error:6")
		file = f.finish()
	}, triggers, trunkKey("dialling: overlap"), trunkKey("max_digits: 10"))

	got := traceInWireshark(t, file, "tcap.otid", "tcap.dtid", "isup.message_type", "sip.Status-Code", "sip.Method")
	const refusal = "486, (ACK, 12|12, ACK), 16"
	if !regexp.MustCompile(`^1, INVITE, 100, ` + refusal + `, 1, 2, INVITE, ` + refusal + `, \w{8}, INVITE, 302, (ACK, \w{8}|\w{8}, ACK)$`).MatchString(got) {
		t.Errorf("tshark reads %s", got)
	}
}

func TestSlowFollowerIsToldWhatItLost(t *testing.T) {
	var file []byte
	inLab(t, func(l *lab) {
		stalled := make(chan struct{})
		f := l.followTrace("", stalled)
		c, d := l.connectFromSwitch()
		f.soon()
		for range 6 {
			l.flood(sipua.OPTIONS, 200)
		}
		l.hangUp(c, d)
		close(stalled)
		file = f.finish()
	}, section("trace: {size: 0}"))

	got := traceInWireshark(t, file, "syslog.msg", "isup.message_type", "sip.Status-Code", "sip.Method")
	parts := regexp.MustCompile(`^1, INVITE, 180, 6, 200, \w+, \w+, tandem: up to (\d+) messages were lost here, [a-z ]+, (.*), 12, \w+, \w+, 200$`).FindStringSubmatch(got)
	if parts == nil {
		t.Fatalf("tshark reads %s", got)
	}
	if lost, _ := strconv.Atoi(parts[1]); lost+len(strings.Split(parts[2], ", ")) != 6*50*2 {
		t.Errorf("%d lost, and these kept: %s", lost, parts[2])
	}
}

func TestFollowersAreBounded(t *testing.T) {
	inLab(t, func(l *lab) {
		follow := func(number string) error { return l.gateway.Tracer().Follow(l.Context(), io.Discard, number) }
		equal(l, "a name is refused", errors.Is(follow("alice"), trace.ErrBadNumber), true)
		followers := []*traceFollower{l.followTrace("", nil), l.followTrace("", nil), l.followTrace("1", nil), l.followTrace("+44", nil)}
		equal(l, "the fifth", follow(""), trace.ErrTooManyFollowers)
		followers[0].finish()
		followers[0] = l.followTrace("", nil)
		for _, f := range followers {
			f.finish()
		}
	})
}

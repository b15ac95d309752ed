package sipua

import (
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"time"
)

// FuzzAgent plays any order of messages, user actions and waits, over one call each way.
func FuzzAgent(f *testing.F) {
	for _, seed := range []string{"\x00\x06\x01\x03", "\x08\x09\x07\x0a\x1a\x0b", "\x00\x02\x0d", "\x00\x06\x01\x24\x07\x21\x0d", "\x08\x07\x0c\x0a\x0e"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(playAll)
}

func TestAnyOrderLeavesNothing(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	for i := range 600 {
		steps := make([]byte, 8+i%50)
		_, _ = random.Read(steps)
		if playAll(t, steps); t.Failed() {
			t.Fatalf("steps %q", steps)
		}
	}
}

func playAll(t *testing.T, steps []byte) {
	l := newLab(t, []Protocol{UDP, TCP}[len(steps)%2])
	l.agent.Lossless = len(steps)%3 == 0
	l.policy = Policy{Account: alice, SessionInterval: time.Duration(len(steps)%5) * 45 * time.Second}
	l.offer()
	invite := l.dial()
	sessions := []*Session{l.session}
	for _, step := range steps[:min(len(steps), 64)] {
		l.play(step, &invite)
		sessions = append(sessions, l.session)
	}
	for _, s := range l.agent.sessions {
		sessions = append(sessions, s)
	}
	l.heard = nil
	for _, s := range sessions {
		s.Hangup(Content{})
	}
	l.wait(3 * patience)
	l.sent = nil
	l.assertIdle()
}

func (l *lab) play(step byte, invite *packet) {
	n, tag := int(step>>4), l.session.localTag
	branch := strconv.Itoa(n)
	switch step & 15 {
	case 0:
		l.receive(withSDP(theirRequest(INVITE, n, branch, "", "Supported: "+[]string{"timer", "100rel"}[n%2])))
	case 1:
		l.receive(theirRequest(ACK, n, branch, tag))
	case 2:
		l.receive(theirRequest(CANCEL, n, branch, ""))
	case 3:
		l.receive(theirRequest(BYE, n, branch, tag))
	case 4:
		l.reinvite = func() Status { return []Status{OK, OK, 0}[n%3] }
		l.receive(withSDP(theirRequest([]Method{INVITE, UPDATE, INVITE, INFO}[n%4], n, branch, tag)))
	case 5:
		l.session.Respond([]Status{Ringing, 486}[n%2], Content{})
	case 6:
		l.session.Respond(OK, Content{})
	case 7:
		l.session.Hangup(Content{})
	case 8:
		l.sent = nil
		*invite = l.dial(flowTo("192.0.2.3:1"))
	case 9:
		l.receive(withSDP(theirResponse(*invite, Ringing, []string{"peer", "peerx"}[n%2], "Require: 100rel", "RSeq: "+branch)))
	case 10:
		l.reply(*invite, OK, "peer"+strings.Repeat("x", n))
	case 11:
		l.reply(*invite, Terminated, "peer")
	case 12:
		invite.failed()
	case 13:
		l.wait(time.Duration(n*n) * 200 * time.Millisecond)
	case 14:
		l.answerLast(n)
	default:
		[]func(){
			func() { l.session.Info(Content{}) },
			func() { l.session.Reinvite(l.Refresh()) },
			func() { l.session.AnswerChange(OK, described) },
			func() { l.session.Respond(SessionProgress, described) },
		}[n%4]()
	}
}

func (l *lab) answerLast(n int) {
	if len(l.sent) == 0 {
		return
	}
	statuses := []Status{OK, Trying, NoSuchCall, Unauthorized, IntervalTooSmall, Unavailable, RequestPending, Ringing}
	switch last := l.sent[len(l.sent)-1]; {
	case last.Status == 0:
		l.reply(last, statuses[n%8], "peer", `WWW-Authenticate: Digest realm="r", nonce="n"`, "Min-SE: 200", "Allow: UPDATE")
	case n%2 == 0:
		l.receive(prack(n, last))
	default:
		l.receive(withSDP(prack(n, last)))
	}
}

package voip

import "github.com/tandem-gw/tandem/internal/call"

// holds says why either side of a session has stopped listening.
type holds struct {
	byPeer    bool // and the call has been told
	byOther   bool
	suspended bool // the other party has put its telephone down
}

// noteHold tells the call when the peer stops listening, unless that is no news, and when it starts again.
func (l *leg) noteHold(noNews bool, carried call.Carried) {
	paused := l.media.stream.Mute
	if paused == l.holds.byPeer || paused && (noNews || l.media.idle || !l.answered) {
		return
	}
	l.holds.byPeer = paused
	l.line.Report(call.Hold{Retrieved: !paused, Carried: carried})
}

func (l *leg) hold(e call.Hold) {
	l.holds.byOther = !e.Retrieved
	l.offerHolds(l.signal(e))
}

// suspend is a hold, for a peer that has no ISUP to be told it in.
func (l *leg) suspend(e call.Suspend) {
	if l.peer.SIPI {
		l.inform(e)
		return
	}
	l.holds.suspended = !e.Resumed
	l.offerHolds(nil)
}

func (l *leg) offerHolds(signal []byte) {
	holding := l.holds.byOther || l.holds.suspended
	if holding == l.media.holding {
		return
	}
	// Before we have described the session, our first description will say it.
	if l.media.holding = holding; l.media.version > 0 && !l.media.idle {
		l.reoffer(l.media.law, signal)
	}
}

package ssf

import (
	"cmp"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/call"
)

const (
	// maxMessages is the most that the standard has in one announcement.
	maxMessages = 16
	// maxRounds ends an announcement that is to be repeated for ever.
	maxRounds = 512
	// usualTone is the length of a tone for which the SCP gives none.
	usualTone = time.Second
)

// A script is an announcement, ready to play.
type script struct {
	sounds []call.Sound
	limit  time.Duration // at which it is cut off, unless 0
}

// script follows 11.23.2.1: an announcement is repeated until its repetitions or its duration are
// used up. That is for no longer than most. An absent announcement has no sounds.
func (s *SCP) script(a inap.Announcement, most time.Duration) (script, error) {
	switch {
	case a.Tone != nil:
		return script{sounds: []call.Sound{call.Beep(min(cmp.Or(a.Duration, usualTone), most))}}, nil
	case a.Text != "":
		return script{}, errUnavailable
	case len(a.Messages) > maxMessages || a.Repetitions < 0:
		return script{}, inap.Error{Code: inap.ParameterOutOfRange}
	}
	var round []call.Sound
	for _, id := range a.Messages {
		sound, ok := s.opts.Announcements[id]
		if !ok {
			s.opts.Log.Warn("the SCP asked for an announcement that is not configured", "scp", s.opts.Name, "message", id)
			return script{}, errUnavailable
		}
		round = append(round, sound)
	}
	rounds := cmp.Or(a.Repetitions, 1)
	if a.Repetitions == 0 && a.Duration > 0 {
		rounds = maxRounds
	}
	return repeat(round, min(rounds, maxRounds), a.Interval, min(cmp.Or(a.Duration, most), most)), nil
}

// errUnavailable is for what cannot be played or collected (10.1.11).
var errUnavailable = inap.Error{Code: inap.UnavailableResource}

func repeat(round []call.Sound, rounds int, interval, limit time.Duration) script {
	var sounds []call.Sound
	var length time.Duration
	add := func(more ...call.Sound) {
		for _, sound := range more {
			if length < limit {
				sounds, length = append(sounds, sound), length+sound.Duration()
			}
		}
	}
	for i := range rounds {
		if i > 0 && interval > 0 && round != nil {
			add(call.Pause(interval))
		}
		add(round...)
	}
	if length <= limit {
		limit = 0
	}
	return script{sounds, limit}
}

// canPlay reports whether the caller's voice is with us, and may be altered.
func (s *session) canPlay() bool { return !s.at.Setup.Distant && s.at.Setup.Bearer != call.Data }

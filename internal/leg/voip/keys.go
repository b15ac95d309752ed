package voip

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/sipua"
)

const (
	// The first has lines such as Signal=5 and Duration=160. The second is the key alone.
	dtmfRelayType, dtmfType = "application/dtmf-relay", "application/dtmf"

	keyLength, longestKey = 160 * time.Millisecond, 8 * time.Second

	// keypad is in the order of RFC 4733's events, whose numbers some peers give for the keys.
	keypad    = "0123456789*#ABCD"
	hookFlash = "16"
)

// listenForKeys asks for the other party's keys, if the peer gets them by signalling.
func (l *leg) listenForKeys() {
	if l.peer.Keys == KeysInINFO && !l.media.data {
		l.line.Report(call.Listen{On: true})
	}
}

// press sends the peer a key of the other party's.
func (l *leg) press(e call.Digit) {
	length := e.Signalled
	if length == 0 {
		length = keyLength // it is still down
	}
	switch {
	case l.media.data:
	case l.peer.Keys == KeysInINFO:
		l.session.Info(sipua.Content{Type: dtmfRelayType, Body: fmt.Appendf(nil, "Signal=%c\r\nDuration=%d\r\n", e.Key, length.Milliseconds())})
	default:
		l.voice.Press(e.Key, length)
	}
}

// pressed takes an INFO with a key, from any peer.
func (l *leg) pressed(m *sipua.Message) sipua.Status {
	signal, length := strings.TrimSpace(string(m.Body)), keyLength
	if m.ContentType() == dtmfRelayType {
		signal, length = parseDTMFRelay(signal)
	}
	key, ok := parseKey(signal)
	switch {
	case ok && !l.media.data:
		l.line.Report(call.Digit{Key: key, Signalled: length})
	case !ok && signal != hookFlash && signal != "!":
		return sipua.BadRequest
	}
	return sipua.OK
}

func parseDTMFRelay(text string) (signal string, length time.Duration) {
	length = keyLength
	for line := range strings.Lines(text) {
		name, value, _ := strings.Cut(line, "=")
		switch value = strings.TrimSpace(value); strings.ToLower(strings.TrimSpace(name)) {
		case "signal":
			signal = value
		case "duration":
			if ms, err := strconv.ParseUint(value, 10, 32); err == nil && ms > 0 {
				length = min(time.Duration(ms)*time.Millisecond, longestKey)
			}
		}
	}
	return signal, length
}

func parseKey(signal string) (byte, bool) {
	if event, err := strconv.ParseUint(signal, 10, 4); err == nil {
		return keypad[event], true
	}
	if signal = strings.ToUpper(signal); len(signal) == 1 && strings.Contains(keypad, signal) {
		return signal[0], true
	}
	return 0, false
}

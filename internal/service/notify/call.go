package notify

import (
	"cmp"
	"fmt"
	"strings"
	"time"
	"unicode"

	"github.com/tandem-gw/tandem/internal/call"
)

// TimeLayout is how subscribers are shown a time.
const TimeLayout = "Mon 2 Jan 2006 15:04 MST"

// Line makes somebody else's text one short line.
func Line(text string) string {
	words := strings.FieldsFunc(strings.ToValidUTF8(text, "?"), func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) })
	return fmt.Sprintf("%.200s", strings.Join(words, " "))
}

// Caller names a caller as far as the called party may know them.
func Caller(s call.Setup) string {
	if s.Caller.Withheld {
		return "a withheld number"
	}
	details := cmp.Or(s.Details, &call.Details{})
	who := cmp.Or(s.Caller.String(), details.From, "an unknown number")
	if details.FromName != "" {
		who += " (" + details.FromName + ")"
	}
	return Line(who)
}

// Describe gives the facts of a call, one a line.
func Describe(s call.Setup, to string, at time.Time) string {
	details := cmp.Or(s.Details, &call.Details{})
	var text strings.Builder
	for _, fact := range [][2]string{
		{"Caller", Caller(s)}, {"Called", to}, {"Time", at.Format(TimeLayout)}, {"About", details.Subject}, {"Priority", details.Priority},
	} {
		if fact[1] != "" {
			fmt.Fprintf(&text, "%s: %s\n", fact[0], Line(fact[1]))
		}
	}
	return text.String()
}

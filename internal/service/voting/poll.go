package voting

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/tandem-gw/tandem/internal/call"
)

// The bounds of a service's data.
const (
	maxPolls    = 1000
	maxOptions  = 100
	maxText     = 200 // characters in a title or a label
	maxInterval = 366 * 24 * 60 * 60
)

// ErrRefused is behind each error that is a poll's own fault.
var ErrRefused = errors.New("the poll is refused")

func refuse(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrRefused, fmt.Sprintf(format, args...))
}

// A Rule says when a caller may vote again in a poll.
type Rule string

// The rules.
const (
	Never         Rule = "never"
	Always        Rule = "always"
	AfterInterval Rule = "interval"
)

// A Poll is a question, as the operator writes it.
type Poll struct {
	Name         string    `json:"name"`
	Title        string    `json:"title,omitzero" doc:"The name, if it is left out"`
	Options      []Option  `json:"options"`
	Opens        time.Time `json:"opens,omitzero" doc:"At once, if it is left out"`
	Closes       time.Time `json:"closes,omitzero" doc:"Never, if it is left out"`
	Repeats      Rule      `json:"repeats,omitzero" enum:"never,always,interval" doc:"Never, if it is left out"`
	Interval     int       `json:"interval_seconds,omitzero"`
	VerifiedOnly bool      `json:"verified_only,omitzero" doc:"Refuse a caller that no network vouches for"`
}

// An Option is one thing to vote for.
type Option struct {
	Label  string `json:"label"`
	Number string `json:"number"`
	SIP    string `json:"sip,omitzero" doc:"The user part of its SIP address; if it is left out, the poll's name and the option's place, such as final-2"`
}

// A State says whether a poll takes votes.
type State string

// The states.
const (
	Scheduled State = "scheduled"
	Open      State = "open"
	Closed    State = "closed"
)

func (p *Poll) stateAt(t time.Time) State {
	switch {
	case !p.Closes.IsZero() && !t.Before(p.Closes):
		return Closed
	case t.Before(p.Opens):
		return Scheduled
	default:
		return Open
	}
}

// plainName suits a URL's path and a SIP address, and cannot pass for a number.
var plainName = regexp.MustCompile(`^[a-z][a-z0-9_.-]{0,63}$`)

const plainNameRule = "start with a letter, and use at most 64 of a-z, 0-9, dot, dash and underscore"

// settle checks a poll, and fills in what it leaves out.
func (p *Poll) settle(readNumber func(string) (call.Number, bool)) error {
	p.Title, p.Repeats, p.Options = cmp.Or(strings.TrimSpace(p.Title), p.Name), cmp.Or(p.Repeats, Never), slices.Clone(p.Options)
	switch {
	case !plainName.MatchString(p.Name):
		return refuse("the name %q does not fit: %s", p.Name, plainNameRule)
	case !isText(p.Title):
		return refuse("the title does not fit: give one line of at most %d characters", maxText)
	case len(p.Options) == 0 || len(p.Options) > maxOptions:
		return refuse("it has %d options: give 1 to %d", len(p.Options), maxOptions)
	case !p.Closes.IsZero() && !p.Closes.After(p.Opens):
		return refuse("it closes before it opens: give a later closing time")
	case !slices.Contains([]Rule{Never, Always, AfterInterval}, p.Repeats):
		return refuse("repeats is %q: use never, always or interval", p.Repeats)
	case p.Repeats == AfterInterval && (p.Interval < 1 || p.Interval > maxInterval):
		return refuse("the interval is %d seconds: give 1 to %d", p.Interval, maxInterval)
	case p.Repeats != AfterInterval && p.Interval != 0:
		return refuse("an interval applies only when repeats is interval: remove it")
	}
	for i := range p.Options {
		o := &p.Options[i]
		o.SIP = cmp.Or(o.SIP, fmt.Sprintf("%.60s-%d", p.Name, i+1))
		if err := o.settle(readNumber); err != nil {
			return refuse("option %d: %v", i+1, err)
		}
		if j := slices.IndexFunc(p.Options[:i], o.clashes); j >= 0 {
			return refuse("option %d has the number or the SIP address of option %d: give each its own", i+1, j+1)
		}
	}
	return nil
}

func (o *Option) settle(readNumber func(string) (call.Number, bool)) error {
	number, ok := readNumber(strings.ReplaceAll(o.Number, " ", ""))
	if !ok {
		return fmt.Errorf("%q is not a telephone number: write it like +441632960001", o.Number)
	}
	o.Label, o.Number = strings.TrimSpace(o.Label), number.String()
	o.SIP, _, _ = strings.Cut(strings.TrimPrefix(strings.ToLower(strings.TrimSpace(o.SIP)), "sip:"), "@")
	switch {
	case !isText(o.Label):
		return fmt.Errorf("the label does not fit: give one line of 1 to %d characters", maxText)
	case !plainName.MatchString(o.SIP):
		return fmt.Errorf("the SIP address %q does not fit: %s", o.SIP, plainNameRule)
	}
	return nil
}

func isText(text string) bool {
	return text != "" && utf8.RuneCountInString(text) <= maxText && !strings.ContainsFunc(text, unicode.IsControl)
}

func (o *Option) clashes(other Option) bool { return o.Number == other.Number || o.SIP == other.SIP }

func (p *Poll) has(number string) bool {
	return slices.ContainsFunc(p.Options, func(o Option) bool { return o.Number == number })
}

// checkBeside lets two polls share a number or an address only if they are never open together from now on.
func (p *Poll) checkBeside(other *Poll) error {
	later := slices.MaxFunc([]time.Time{time.Now(), p.Opens, other.Opens}, time.Time.Compare)
	if p.stateAt(later) != Open || other.stateAt(later) != Open {
		return nil
	}
	for i, o := range p.Options {
		if slices.ContainsFunc(other.Options, o.clashes) {
			return refuse("option %d has a number or a SIP address of poll %q, which is open at the same time: close that one first", i+1, other.Name)
		}
	}
	return nil
}

// checkAfter keeps an edit from changing what the votes so far mean.
func (p *Poll) checkAfter(former *Poll, totals map[string]int64) error {
	for number := range totals {
		switch {
		case !p.has(number):
			return refuse("the option at %s has votes: keep it, or make a new poll", number)
		case former.Repeats == Always && p.Repeats != Always:
			return refuse("it has votes whose voters were not noted: keep repeats at always, or make a new poll")
		}
	}
	return nil
}

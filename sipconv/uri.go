package sipconv

import (
	"net/url"
	"strconv"
	"strings"

	"github.com/tandem-gw/tandem/isup"
)

const (
	// maxDigits is far above any dialled number, and fits an ISUP parameter.
	maxDigits = 64
	// noContext is the phone-context of a gateway that has no country code.
	noContext = "unknown.invalid"
)

// A Subscriber is a telephone number as a URI carries it.
type Subscriber struct {
	Number isup.Number
	// The outcome of a number portability look-up: npdi and rn.
	PortabilityChecked bool
	RoutingNumber      isup.Number
}

// URI writes a SIP URI for a number at a host. A number that is not E.164 gets a phone-context,
// and its nature of address in the parameter noa.
func (p Plan) URI(s Subscriber, host string) string {
	if s.Number.Digits == "" {
		return "sip:" + host
	}
	var b strings.Builder
	b.Grow(len(host) + 40)
	b.WriteString("sip:")
	if IsE164(s.Number) {
		b.WriteString("+")
		b.WriteString(s.Number.Digits)
	} else {
		b.WriteString(s.Number.Digits + ";phone-context=" + p.context() + ";noa=" + strconv.Itoa(int(s.Number.Nature)))
	}
	if s.PortabilityChecked {
		b.WriteString(";npdi")
	}
	// Unlike a telephone number, a global routing number may have letters after its country code.
	if rn := s.RoutingNumber; rn.Nature == isup.NatureInternational && rn.Digits != "" && decimal(rn.Digits[:1]) {
		b.WriteString(";rn=+" + rn.Digits)
	} else if rn.Digits != "" {
		b.WriteString(";rn=" + rn.Digits + ";rn-context=" + p.context())
	}
	b.WriteString("@")
	b.WriteString(host)
	b.WriteString(";user=phone")
	return b.String()
}

func (p Plan) context() string {
	if p.CountryCode == "" {
		return noContext
	}
	return "+" + p.CountryCode
}

// ParseURI reads the number in a sip, sips or tel URI, as E.164 where it can. It reports false if
// the URI holds no number.
func (p Plan) ParseURI(uri string) (Subscriber, bool) {
	text, params, _ := strings.Cut(userPart(uri), ";")
	var s Subscriber
	var context, rn, rnContext string
	nature := isup.NatureUnknown
	for param := range strings.SplitSeq(params, ";") {
		name, value, _ := strings.Cut(param, "=")
		switch strings.ToLower(name) {
		case "phone-context":
			context = unescape(value)
		case "noa":
			if n, err := strconv.ParseUint(value, 10, 7); err == nil {
				nature = isup.Nature(n)
			}
		case "npdi":
			s.PortabilityChecked = !strings.EqualFold(value, "no")
		case "rn":
			rn = unescape(value)
		case "rn-context":
			rnContext = unescape(value)
		}
	}
	if rn != "" && rn[0] != '+' && strings.HasPrefix(rnContext, "+") && rnContext != p.context() {
		rn = rnContext + rn // another country's, which must not pass for one of ours
	}
	s.RoutingNumber = parseDigits(rn, isup.NatureUnknown, true)
	text = unescape(text)
	// Without a context, a user such as "dad" is a name, not hexadecimal digits.
	letters := context != "" && !strings.HasPrefix(text, "+")
	s.Number = p.within(context).Globalize(parseDigits(text, nature, letters))
	return s, s.Number.Digits != ""
}

// within returns as much of the plan as holds in a phone-context. A domain is taken to be ours.
func (p Plan) within(context string) Plan {
	if !strings.HasPrefix(context, "+") {
		return p
	}
	area, ours := strings.CutPrefix(parseDigits(context, 0, false).Digits, p.CountryCode)
	if !ours {
		return Plan{}
	}
	if area != "" && area != p.AreaCode {
		p.AreaCode = ""
	}
	return p
}

// userPart returns the number with its parameters, or nothing.
func userPart(uri string) string {
	scheme, rest, _ := strings.Cut(uri, ":")
	switch strings.ToLower(scheme) {
	case "tel":
		return rest
	case "sip", "sips":
		if user, _, ok := strings.Cut(rest, "@"); ok {
			user, _, _ = strings.Cut(user, ":") // a password
			return user
		}
	}
	return ""
}

func unescape(text string) string {
	if plain, err := url.PathUnescape(text); err == nil {
		return plain
	}
	return text
}

// parseDigits gives no digits if the text is not a number. The keys * and # are ISUP's codes 11
// and 12.
func parseDigits(text string, nature isup.Nature, letters bool) isup.Number {
	text, global := strings.CutPrefix(text, "+")
	if global {
		nature = isup.NatureInternational
	}
	valid := true
	digits := strings.Map(func(r rune) rune {
		switch {
		case r >= '0' && r <= '9':
			return r
		case strings.ContainsRune("-.() ", r):
			return -1
		case r == '*' && !global:
			return 'B'
		case r == '#' && !global:
			return 'C'
		case letters && (r >= 'A' && r <= 'E' || r >= 'a' && r <= 'e'):
			return r &^ ('a' - 'A')
		}
		valid = false
		return r
	}, text)
	if !valid || digits == "" || len(digits) > maxDigits {
		return isup.Number{}
	}
	return isup.Number{Digits: digits, Nature: nature, Plan: isup.PlanISDN}
}

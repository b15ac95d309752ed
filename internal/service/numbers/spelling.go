package numbers

import (
	"regexp"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Bare says how to read a number that has neither a plus nor a dialling prefix. By default it is refused,
// since a spreadsheet drops both.
type Bare string

// The readings.
const (
	BareInternational Bare = "international"
	BareNational      Bare = "national"
)

const (
	minDigits, maxDigits = 5, 15
	// maxLocalRouting is the most digits of a routing number that is not taken for a telephone number.
	maxLocalRouting = 8
	decimalDigits   = "0123456789"
)

// A spelling reads numbers as people and spreadsheets write them. Unlike a caller's dialling, it has no
// local numbers: they look like ones that have lost something.
type spelling struct {
	*Options
	bare Bare
}

// ruined matches what is left of a number that a spreadsheet took for a quantity, or for a subtraction.
var ruined = regexp.MustCompile(`^\+?\d+([.,]\d+[Ee][+-]?\d+|[Ee][+-]\d+|[.,]0{1,2})$|^-\d+$`)

// compact takes away what only decorates a number, or protects it from a spreadsheet.
func compact(field, cell string) (string, error) {
	text := strings.Trim(strings.TrimPrefix(norm.NFKC.String(cell), "="), `'’" `)
	if len(text) > 4 && strings.EqualFold(text[:4], "tel:") {
		text = text[4:]
	}
	if consistsOf(strings.TrimPrefix(text, "+"), decimalDigits) {
		return text, nil
	}
	if ruined.MatchString(text) {
		return "", refuse(ErrInvalid, "%s: %.40q was ruined by a spreadsheet: format the column as text, and enter the number again", field, cell)
	}
	if !strings.HasPrefix(text, "(0)") {
		text = strings.Replace(text, "(0)", "", 1) // as in +44 (0)1632
	}
	return strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.White_Space, unicode.Pd, unicode.Cf) || strings.ContainsRune("./()", r) {
			return -1
		}
		return r
	}, text), nil
}

func consistsOf(text, characters string) bool {
	return text != "" && strings.Trim(text, characters) == ""
}

// e164 gives a number with its plus.
func (s spelling) e164(field, cell string) (string, error) {
	text, err := compact(field, cell)
	if err != nil {
		return "", err
	}
	after := func(prefix string) bool { return prefix != "" && strings.HasPrefix(text, prefix) }
	switch {
	case !consistsOf(text, decimalDigits):
	case after(s.InternationalPrefix):
		text = "+" + text[len(s.InternationalPrefix):]
	case s.bare == BareInternational && text[0] != '0':
		text = "+" + text
	case s.CountryCode == "":
		return "", refuse(ErrInvalid, "%s: %.40q has no plus, and numbering has no country_code: write it like +441632960001", field, cell)
	case after(s.NationalPrefix):
		text = "+" + s.CountryCode + text[len(s.NationalPrefix):]
	case s.bare == BareNational:
		text = "+" + s.CountryCode + text
	default:
		return "", refuse(ErrInvalid, "%s: %.40q may have lost its plus or its prefix: write +%.15s or +%s%.15[3]s, or import with bare set to international or national",
			field, cell, text, s.CountryCode)
	}
	digits, global := strings.CutPrefix(text, "+")
	if _, ok := keyOf(digits); !ok || !global || len(digits) < minDigits {
		return "", refuse(ErrInvalid, "%s: %.40q is not a telephone number: give one like +441632960001, of %d to %d digits", field, cell, minDigits, maxDigits)
	}
	return text, nil
}

// routingNumber gives either a global number, or digits that only the network understands.
func (s spelling) routingNumber(cell string) (string, error) {
	text, err := compact("routing", cell)
	if err != nil {
		return "", err
	}
	text = strings.ToUpper(text)
	digits, global := strings.CutPrefix(text, "+")
	switch {
	case !consistsOf(digits, decimalDigits+"ABCDE") || len(digits) > maxDigits+len(s.InternationalPrefix) || global && !consistsOf(digits[:1], decimalDigits[1:]):
		return "", refuse(ErrInvalid, "routing: %.40q is not a routing number: give one like +441632000000 or D1234, or a SIP URI", cell)
	case !global && len(digits) > maxLocalRouting && consistsOf(digits, decimalDigits):
		return s.e164("routing", cell)
	}
	return text, nil
}

// span reads a number, or with last a range.
func (s spelling) span(number, last string) (span, error) {
	from, err := s.e164("number", number)
	to := from
	if err == nil && last != "" {
		to, err = s.e164("last", last)
	}
	if err != nil {
		return span{}, err
	}
	var sp span
	sp.first, _ = keyOf(from[1:])
	sp.last, _ = keyOf(to[1:])
	switch {
	case len(from) != len(to) || sp.last < sp.first:
		return sp, refuse(ErrInvalid, "last: %s cannot end a range from %s: give a later number of the same length", to, from)
	case sp.last-sp.first >= maxRange:
		return sp, refuse(ErrInvalid, "last: the range from %s to %s has more than %d numbers: split it", from, to, maxRange)
	}
	return sp, nil
}

// named reads a span as it is written in one piece.
func (s spelling) named(name string) (span, error) {
	number, last, _ := strings.Cut(name, "..")
	return s.span(number, last)
}

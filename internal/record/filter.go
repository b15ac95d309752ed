package record

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/sipconv"
)

// maxNumber is longer than any number that a network carries.
const maxNumber = 64

// ErrBadSearch is behind each error that is the fault of what was asked.
var ErrBadSearch = errors.New("bad search")

// A Filter picks the records that match all of its fields. A field that is zero matches every record.
type Filter struct {
	// Number is the start of the caller's, the dialled or the called number, in any usual spelling.
	Number string
	// Since and Until bound the call's start. Until itself is left out.
	Since, Until time.Time
	Cause        call.CauseValue
	Party        string // the trunk, peer or switch on either side
	Answered     *bool
	CallID       string // SIP's, on either side
}

// conditions is a WHERE clause in the making.
type conditions struct {
	terms []string
	args  []any
}

// mark returns the parameter that stands for a value.
func (c *conditions) mark(value any) string {
	c.args = append(c.args, value)
	return fmt.Sprintf("$%d", len(c.args))
}

func (c *conditions) add(term string) { c.terms = append(c.terms, term) }

func (c *conditions) eitherSide(column, value string) {
	if value != "" {
		c.add(fmt.Sprintf("%[2]s IN (from_%[1]s, to_%[1]s)", column, c.mark(storable(value))))
	}
}

// conditions covers all but the times, which bound the IDs.
func (f Filter) conditions(plan sipconv.Plan) (conditions, error) {
	var c conditions
	c.eitherSide("name", f.Party)
	c.eitherSide("call_id", f.CallID)
	if f.Cause != 0 {
		c.add("cause = " + c.mark(int64(f.Cause)))
	}
	if f.Answered != nil {
		c.add(map[bool]string{true: "answered IS NOT NULL", false: "answered IS NULL"}[*f.Answered])
	}
	if strings.TrimSpace(f.Number) == "" {
		return c, nil
	}
	prefixes, err := spellings(f.Number, plan)
	var either []string
	for _, prefix := range prefixes {
		// A range is several times quicker than LIKE. The tilde sorts after every digit.
		between := fmt.Sprintf(" BETWEEN %s AND %s", c.mark(prefix), c.mark(prefix+"~"))
		either = append(either, "caller"+between, "dialled"+between, "called"+between)
	}
	c.add("(" + strings.Join(either, " OR ") + ")")
	return c, err
}

// spellings returns what the start of a number, as someone typed or pasted it, may have been stored as.
// A start has no length to go by, so unlike in a call every reading counts.
func spellings(typed string, plan sipconv.Plan) ([]string, error) {
	number := strings.ToUpper(strings.Map(withoutLayout, strings.ReplaceAll(typed, " (0)", "")))
	digits, international := strings.CutPrefix(strings.TrimPrefix(number, "TEL:"), "+")
	if digits == "" || len(digits) > maxNumber || strings.Trim(digits, "0123456789ABCDEF*#") != "" {
		return nil, fmt.Errorf("%w: %.80q is not the start of a number: write it like +441632 or 01632", ErrBadSearch, typed)
	}
	if international {
		return []string{"+" + digits}, nil
	}
	all := []string{digits, "+" + digits}
	if rest, ok := strings.CutPrefix(digits, plan.InternationalPrefix); ok && plan.InternationalPrefix != "" {
		return append(all, "+"+rest), nil
	}
	if country := "+" + plan.CountryCode; plan.CountryCode != "" {
		rest, _ := strings.CutPrefix(digits, plan.NationalPrefix)
		all = append(all, country+rest, country+digits, country+plan.AreaCode+digits)
	}
	slices.Sort(all)
	return slices.Compact(all), nil
}

// withoutLayout also drops the marks of direction that come along when a number is copied.
func withoutLayout(r rune) rune {
	if unicode.In(r, unicode.White_Space, unicode.Pd, unicode.Cf) || strings.ContainsRune("()./", r) {
		return -1
	}
	return r
}

package sccp

import (
	"strings"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// A Translation says where the global titles with some prefix lead. The longest prefix wins; of
// two alike, the one that names a translation type; and then the first.
type Translation struct {
	Prefix             string // empty matches every title
	TranslationType    uint8
	HasTranslationType bool // match only titles of that type

	PointCode  mtp3.PointCode
	SSN        SSN  // replaces the address's own, unless it is zero
	RouteOnSSN bool // this is the last translation: the point code is the destination's
}

func (t *Translation) suits(title GlobalTitle) bool {
	return title.Form != FormNone &&
		(!t.HasTranslationType || title.Form != FormNature && title.TranslationType == t.TranslationType)
}

func (t *Translation) beats(other *Translation) bool {
	if len(t.Prefix) != len(other.Prefix) {
		return len(t.Prefix) > len(other.Prefix)
	}
	return t.HasTranslationType && !other.HasTranslationType
}

func (t *Translation) apply(a Address) Address {
	if t.SSN != 0 {
		a.SSN = t.SSN
	}
	if t.RouteOnSSN {
		a.RouteOnTitle = false
		if a.HasPointCode {
			a.PointCode = t.PointCode
		}
	}
	return a
}

// translate finds the entry for a title, or else the cause to return it with.
func translate(table []Translation, title GlobalTitle) (best *Translation, cause ReturnCause) {
	cause = NoTranslationForNature
	for i := range table {
		t := &table[i]
		if !t.suits(title) {
			continue
		}
		cause = NoTranslationForAddress
		if strings.HasPrefix(title.Digits, t.Prefix) && (best == nil || t.beats(best)) {
			best = t
		}
	}
	return best, cause
}

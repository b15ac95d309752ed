package sipconv

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/tandem-gw/tandem/isup"
)

// An Origin is the kind of line that a call comes from: a URI's parameters cpc and oli.
type Origin struct {
	Category isup.Category
	Line     uint8 // North America's originating line information
	HasLine  bool
}

// Categories 1 to 8 are operators of one language or another.
const nationalOperator isup.Category = 9

var categories = map[string]isup.Category{
	"unknown": isup.CategoryUnknown, "operator": nationalOperator, "ordinary": isup.CategoryOrdinary,
	"priority": isup.CategoryPriority, "data": isup.CategoryData, "test": isup.CategoryTest,
	"payphone": isup.CategoryPayphone, "mobile-hplmn": 16, "mobile-vplmn": 17,
}

// privileged are the categories that exchanges let past congestion, barring or blocking.
var privileged = []isup.Category{nationalOperator, isup.CategoryPriority, isup.CategoryTest}

// maxLine is the highest that two information digits can say.
const maxLine = 99

// categoryName is empty for a category that goes without saying, or that SIP has no word for.
func categoryName(c isup.Category) string {
	if c == isup.CategoryUnknown || c == isup.CategoryOrdinary {
		return ""
	}
	for name, category := range categories {
		if category == max(c, nationalOperator) {
			return name
		}
	}
	return ""
}

// WithOrigin adds an origin to the asserted identity, or if there is none, to a number in From.
func (id Identity) WithOrigin(o Origin) Identity {
	var params string
	if name := categoryName(o.Category); name != "" {
		params = ";cpc=" + name
	}
	if o.HasLine && o.Line <= maxLine {
		params += fmt.Sprintf(";oli=%02d", o.Line)
	}
	switch {
	case params == "":
	case len(id.Asserted) > 0:
		id.Asserted = slices.Clone(id.Asserted)
		id.Asserted[0] = withUserParameters(id.Asserted[0], params)
	case id.From != anonymous:
		id.From = withUserParameters(id.From, params)
	}
	return id
}

func withUserParameters(uri, params string) string {
	if user, host, ok := strings.Cut(uri, "@"); ok {
		return user + params + "@" + host
	}
	return uri + params
}

// Origin is the reverse of WithOrigin; the category is ordinary unless another is given. Only a
// trusted peer is believed about the line, or that the caller is a priority, test or operator's one.
func (id Identity) Origin(trusted bool) Origin {
	find := func(name string) string {
		for _, uri := range id.Asserted {
			if value := uriParameter(uri, name); value != "" && trusted {
				return value
			}
		}
		return uriParameter(id.From, name)
	}
	o := Origin{Category: isup.CategoryOrdinary}
	if c, ok := categories[strings.ToLower(find("cpc"))]; ok && (trusted || !slices.Contains(privileged, c)) {
		o.Category = c
	}
	if digits := cmp.Or(find("oli"), find("isup-oli")); trusted && len(digits) <= 2 && decimal(digits) {
		line, _ := strconv.Atoi(digits)
		o.Line, o.HasLine = uint8(line), true
	}
	return o
}

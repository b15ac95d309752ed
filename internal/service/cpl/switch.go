package cpl

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// A branch is one output of a switch.
type branch[T any] struct {
	taken func(value T, present bool) bool
	next  node
}

// compileSwitch makes a node that takes the first output which suits a call's value (RFC 3880, 4).
func compileSwitch[T any](c *compiler, e *element, value func(*run) (T, bool), condition func(*element) func(T) bool) node {
	var branches []branch[T]
	specific := strings.TrimSuffix(e.name, "-switch")
	for i, child := range e.children {
		var b branch[T]
		switch child.name {
		case specific:
			matches := condition(child)
			child.attributes = nil // the condition has checked them
			b.taken = func(v T, present bool) bool { return present && matches(v) }
		case "not-present":
			b.taken = func(_ T, present bool) bool { return !present }
		case "otherwise":
			if b.taken = func(T, bool) bool { return true }; i < len(e.children)-1 {
				c.fail(child, "is not the last in its switch: move it there")
			}
		default:
			c.fail(child, "cannot stand in <%s>: use <%s>, <not-present> or <otherwise>", e.name, specific)
		}
		b.next = c.next(child)
		branches = append(branches, b)
	}
	return func(r *run) {
		v, present := value(r)
		var next node
		if i := slices.IndexFunc(branches, func(b branch[T]) bool { return b.taken(v, present) }); i >= 0 {
			next = branches[i].next
		}
		r.follow(next)
	}
}

// caseless is the form in which text is compared (RFC 3880, 4.2). It takes only the start of a long one.
func caseless(text string) string {
	const maxText = 1024
	return cases.Fold().String(norm.NFKC.String(text[:min(len(text), maxText)]))
}

func matchText(operator, pattern string) func(string) bool {
	if operator == "contains" {
		return func(text string) bool { return strings.Contains(text, pattern) }
	}
	return func(text string) bool { return text == pattern }
}

func (c *compiler) stringSwitch(e *element) node {
	c.allow(e, "field")
	c.need(e, "field")
	field := c.word(e, "field", "subject", "organization", "user-agent", "display")
	value := func(r *run) (string, bool) {
		d := r.details()
		text := map[string]string{"subject": d.Subject, "organization": d.Organization, "user-agent": d.UserAgent}[field]
		return caseless(text), text != ""
	}
	return compileSwitch(c, e, value, func(e *element) func(string) bool {
		operator, pattern := c.operator(e, "is", "contains")
		return matchText(operator, caseless(pattern))
	})
}

var languageTag = regexp.MustCompile(`^[a-z]{1,8}(-[a-z0-9]{1,8})*$`)

func (c *compiler) languageSwitch(e *element) node {
	c.allow(e)
	value := func(r *run) ([]string, bool) { return languageRanges(r.details().Language), r.details().Language != "" }
	return compileSwitch(c, e, value, func(e *element) func([]string) bool {
		c.allow(e, "matches")
		tag := strings.ToLower(c.need(e, "matches"))
		if !languageTag.MatchString(tag) {
			c.fail(e, "cannot match %.40q: write a language like es or en-GB", tag)
		}
		return func(ranges []string) bool {
			return slices.ContainsFunc(ranges, func(r string) bool { return strings.HasPrefix(tag+"-", r+"-") })
		}
	})
}

func languageRanges(accepted string) (ranges []string) {
	const maxRanges = 32
	for item := range strings.SplitSeq(caseless(accepted), ",") {
		name, weight, _ := strings.Cut(strings.Join(strings.Fields(item), ""), ";q=")
		if q, err := strconv.ParseFloat(weight, 64); (err != nil || q > 0) && len(ranges) < maxRanges {
			ranges = append(ranges, name)
		}
	}
	return ranges
}

// urgency has no entry for a priority that is unknown, which so ranks as normal.
var urgency = map[string]int{"non-urgent": -1, "urgent": 1, "emergency": 2}

func (c *compiler) prioritySwitch(e *element) node {
	c.allow(e)
	value := func(r *run) (string, bool) { return cmp.Or(strings.ToLower(r.details().Priority), "normal"), true }
	return compileSwitch(c, e, value, func(e *element) func(string) bool {
		operator, _ := c.operator(e, "less", "greater", "equal")
		if pattern := c.need(e, operator); operator == "equal" {
			return matchText("is", strings.ToLower(pattern))
		}
		bound := urgency[c.word(e, operator, "non-urgent", "normal", "urgent", "emergency")]
		return func(p string) bool {
			return operator == "less" && urgency[p] < bound || operator == "greater" && urgency[p] > bound
		}
	})
}

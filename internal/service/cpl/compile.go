package cpl

import (
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/service/recur"
)

// A script is ready to run, and never changes.
type script struct {
	incoming, outgoing node
	mails              bool
}

// A node does its work, and then has the run follow one of its outputs: at once, later or never. Nil is an
// output that leads nowhere.
type node func(*run)

// A compiler turns elements into nodes. It keeps the first error, and what it makes after that is not used.
type compiler struct {
	zone   *time.Location // of floating times
	number func(string) (call.Number, bool)
	// checkTarget and checkURL are set at an upload. A stored script must load whatever has changed since.
	checkTarget, checkURL func(string) error

	script     script
	subactions map[string]node
	// counting is for the work that is done once, and matching for what a call may have to do.
	counting, matching recur.Budget
	err                error
}

func (c *compiler) compile(text string) (*script, error) {
	root, err := readXML(text)
	if err != nil {
		return nil, err
	}
	if root.name != "cpl" {
		return nil, refuse(root.line, "a script starts with <cpl>, not <%.40s>", root.name)
	}
	c.subactions, c.counting, c.matching = map[string]node{}, maxCounting, maxMatching/2
	c.allow(root)
	seen := map[string]bool{}
	for _, e := range root.children {
		if seen[e.name] && e.name != "subaction" {
			c.fail(e, "comes twice: remove one")
		}
		seen[e.name] = true
		c.action(e)
	}
	return new(c.script), c.err
}

func (c *compiler) action(e *element) {
	switch e.name {
	case "ancillary":
		c.leaf(e)
	case "subaction":
		id := c.need(e, "id")
		if _, taken := c.subactions[id]; taken {
			c.fail(e, "has the id %.40q of an earlier one: choose another", id)
		}
		c.subactions[id] = c.next(e, "id")
	case "incoming":
		c.script.incoming = c.next(e)
	case "outgoing":
		c.script.outgoing = c.next(e)
	default:
		c.fail(e, "cannot stand in <cpl>: use <subaction>, <incoming> or <outgoing>")
	}
}

// next compiles the node that an element holds, if any. The element may have the attributes named.
func (c *compiler) next(e *element, attributes ...string) node {
	c.allow(e, attributes...)
	if len(e.children) == 0 || c.err != nil {
		return nil
	}
	if len(e.children) > 1 {
		c.fail(e.children[1], "is a second node in <%s>, which holds one: put it inside the first", e.name)
	}
	return c.node(e.children[0])
}

func (c *compiler) node(e *element) node {
	switch e.name {
	case "address-switch":
		return c.addressSwitch(e)
	case "string-switch":
		return c.stringSwitch(e)
	case "language-switch":
		return c.languageSwitch(e)
	case "time-switch":
		return c.timeSwitch(e)
	case "priority-switch":
		return c.prioritySwitch(e)
	case "location":
		return c.location(e)
	case "lookup":
		return c.lookup(e)
	case "remove-location":
		return c.removeLocation(e)
	case "proxy":
		return c.proxy(e)
	case "redirect":
		return c.redirect(e)
	case "reject":
		return c.reject(e)
	case "mail":
		return c.mail(e)
	case "log":
		return c.log(e)
	case "sub":
		return c.sub(e)
	default:
		c.fail(e, "is not a node of CPL: check its spelling and its place")
		return nil
	}
}

// sub knows only the subactions that are complete, so no script can loop (RFC 3880, 8).
func (c *compiler) sub(e *element) node {
	c.leaf(e, "ref")
	ref := c.need(e, "ref")
	action, ok := c.subactions[ref]
	if !ok {
		c.fail(e, "refers to %.40q, which is not an earlier subaction: define that above", ref)
	}
	return action
}

// An output is the name of one.
type output string

func (c *compiler) outputs(e *element, names ...output) map[output]node {
	outputs := map[output]node{}
	for _, child := range e.children {
		name := output(child.name)
		if _, twice := outputs[name]; twice || !slices.Contains(names, name) {
			c.fail(child, "cannot stand here: <%s> holds at most one each of %s", e.name, names)
		}
		outputs[name] = c.next(child)
	}
	return outputs
}

func (c *compiler) fail(e *element, format string, args ...any) {
	if c.err == nil {
		c.err = refuse(e.line, "<%.40s> "+format, append([]any{e.name}, args...)...)
	}
}

// check reports false if there is an error in an attribute.
func (c *compiler) check(e *element, attribute string, err error) bool {
	if err != nil {
		c.fail(e, "has a wrong %s: %v", attribute, err)
	}
	return err == nil
}

func (c *compiler) allow(e *element, attributes ...string) {
	for _, name := range slices.Sorted(maps.Keys(e.attributes)) {
		if len(attributes) == 0 {
			c.fail(e, "takes no attribute: remove %.40s", name)
		} else if !slices.Contains(attributes, name) {
			c.fail(e, "takes no %.40s: use %s", name, strings.Join(attributes, ", "))
		}
	}
}

func (c *compiler) leaf(e *element, attributes ...string) {
	if c.allow(e, attributes...); len(e.children) > 0 {
		c.fail(e.children[0], "cannot follow <%s>: remove it", e.name)
	}
}

func (e *element) value(attribute string) string { return strings.TrimSpace(e.attributes[attribute]) }

func (c *compiler) need(e *element, attribute string) string {
	if e.value(attribute) == "" {
		c.fail(e, "has no %s: add it", attribute)
	}
	return e.value(attribute)
}

// word reads an attribute that is one of some words. The first is the default.
func (c *compiler) word(e *element, attribute string, words ...string) string {
	word := strings.ToLower(e.value(attribute))
	if word == "" {
		return words[0]
	}
	if !slices.Contains(words, word) {
		c.fail(e, "cannot have %s=%.40q: use one of %s", attribute, word, strings.TrimPrefix(strings.Join(words, ", "), ", "))
	}
	return word
}

// operator reads the one attribute, of some, that an element must have.
func (c *compiler) operator(e *element, names ...string) (name, value string) {
	c.allow(e, names...)
	if len(e.attributes) != 1 {
		c.fail(e, "needs exactly one of %s", strings.Join(names, ", "))
	}
	for name, value = range e.attributes {
		break
	}
	return name, value
}

// maxTimeout is as long as any call may ring.
const maxTimeout = 10 * time.Minute

// timeout is zero if there is none.
func (c *compiler) timeout(e *element) time.Duration {
	text, given := e.attributes["timeout"]
	seconds, err := strconv.ParseInt(strings.TrimSpace(text), 10, 32)
	if given && (err != nil || seconds < 1) {
		c.fail(e, "cannot have timeout=%.40q: give a whole number of seconds, from 1", text)
	}
	return min(time.Duration(seconds)*time.Second, maxTimeout)
}

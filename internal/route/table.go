// Package route is the default service: it finds a call's destinations by its source and its
// number, and tries them in order.
package route

import (
	"iter"

	"github.com/tandem-gw/tandem/internal/call"
)

// A Route sends the calls whose number starts with one of Prefixes to the entries of To, in order.
type Route struct {
	From     string           // empty for every source
	Prefixes iter.Seq[string] // of the digits 0 to 9 and A to E, after a plus or none
	Strip    int              // leading characters to remove, a plus among them
	Prepend  string           // then put in front
	// Ask, if set, returns a service that has its say about the call before To is tried.
	Ask func() call.Service
	To  []Entry
}

// An Entry is one of a route's alternatives: a destination, a group of them, a directory to ask for
// some, or a service. If the service lets the call continue, the next entry is tried.
type Entry struct {
	Destination call.Destination
	Group       Group
	Service     call.Service
	// Trunk says that the destination is the telephone network, which a switch can reach by itself.
	Trunk     bool
	Directory Directory
}

// Rewrite applies Strip and Prepend.
func (r *Route) Rewrite(n call.Number) call.Number {
	if r.Strip == 0 && r.Prepend == "" {
		return n
	}
	nature := n.Nature
	if nature == call.International {
		nature = call.Unknown // unless the plus survives
	}
	text := n.String()
	return call.ParseNumber(r.Prepend+text[min(r.Strip, len(text)):], nature)
}

// A Table finds routes, in a number of steps that does not grow with their prefixes.
type Table struct {
	routes   []Route
	bySource map[string]*index
}

// NewTable indexes routes.
func NewTable(routes []Route) *Table {
	t := &Table{routes: routes, bySource: map[string]*index{}}
	for i, r := range routes {
		if t.bySource[r.From] == nil {
			t.bySource[r.From] = newIndex()
		}
		x := t.bySource[r.From]
		for prefix := range r.Prefixes {
			x.add(prefix, int32(i))
		}
	}
	return t
}

// Match returns the position of the route with the longest prefix of the number, or -1, and that prefix's
// length. Of two with one prefix, the one that names the source wins.
func (t *Table) Match(source string, called call.Number) (position, length int) {
	plus := called.Nature == call.International && called.Digits != ""
	position, length = t.bySource[source].find(plus, called.Digits)
	if other, n := t.bySource[""].find(plus, called.Digits); n > length {
		return other, n
	}
	return position, length
}

// Find returns the route that Match does, or nil.
func (t *Table) Find(source string, called call.Number) *Route {
	if i, _ := t.Match(source, called); i >= 0 {
		return &t.routes[i]
	}
	return nil
}

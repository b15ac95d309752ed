// Package route is the default service: it finds a call's destinations by its source and its
// number, and tries them in order.
package route

import "github.com/tandem-gw/tandem/internal/call"

// A Route sends the calls whose number starts with Prefix to the entries of To, in order.
type Route struct {
	From    string // empty for every source
	Prefix  string
	Strip   int    // leading characters to remove, a plus among them
	Prepend string // then put in front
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

type key struct{ from, prefix string }

// A Table finds routes, in a time that does not grow with their number.
type Table struct {
	routes  map[key]*Route
	longest int
}

// NewTable indexes routes.
func NewTable(routes []Route) *Table {
	t := &Table{routes: make(map[key]*Route, len(routes))}
	for i := range routes {
		r := &routes[i]
		t.routes[key{r.From, r.Prefix}] = r
		t.longest = max(t.longest, len(r.Prefix))
	}
	return t
}

// Find returns the route with the longest prefix of the number, or nil. Of two with one prefix,
// the one that names the source wins.
func (t *Table) Find(source string, called call.Number) *Route {
	number := called.String()
	for n := min(len(number), t.longest); n >= 0; n-- {
		for _, from := range [...]string{source, ""} {
			if r := t.routes[key{from, number[:n]}]; r != nil {
				return r
			}
		}
	}
	return nil
}

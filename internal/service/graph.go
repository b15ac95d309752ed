package service

import (
	"context"

	"github.com/tandem-gw/tandem/internal/call"
)

// A Grapher is a service that can say what it would do with a call, without placing one. The API serves
// each as a GIN web service.
type Grapher interface {
	// Graph may block, and never runs on a loop. Where the service would let the call continue, the graph
	// has the called number alone.
	Graph(context.Context, Question) (Graph, error)
}

// A Question is a call that is asked about. A called SIP name has become the number that Claim gave.
type Question struct {
	Caller  call.Caller // has no number if the caller is anonymous, or has only an address
	Address string      // the caller's URI, if it has no number
	Called  call.Number
	Name    string // the SIP name that was called, if any
}

// A Graph says where a call goes. The first element is called first, and with none the call is refused.
type Graph struct {
	Elements []Element
	Reason   string // for people; may be empty
}

// An Element is an address to call, and the address that follows each outcome, if any. Where that is
// another element's ID, the walk goes on from there.
type Element struct {
	ID         string `json:"id"`
	NormalTerm string `json:"normalTerm,omitempty"` // the callee has hung up
	Busy       string `json:"busy,omitempty"`
	NoAnswer   string `json:"noAnswer,omitempty"`
}

// Tel writes a number as a tel URI.
func Tel(n call.Number) string { return "tel:" + n.String() }

// Only returns the graph that calls one address.
func Only(uri string) Graph { return Graph{Elements: []Element{{ID: uri}}} }

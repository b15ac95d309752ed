package call

import "github.com/tandem-gw/tandem/internal/loop"

// Bounds on what the services of one call can make of it.
const (
	maxDepth    = 10  // services that forward it, one after another
	maxBranches = 256 // in all
)

// Onward returns a target that is routed as a new call from a service: with its own route and
// alternatives, and through any further services. That call is recorded as part of this one.
func Onward(service string, called Number) Target {
	return Target{Destination: onward(service), Called: called, Voiceless: true}
}

type onward string

// NewLeg implements Destination.
func (o onward) NewLeg(line *Line) Leg { return &branch{service: string(o), outer: line} }

// A path is the chain of services that led to a call. All of its calls share one loop.
type path struct {
	parent  *path
	service string
	called  Number
	root    *Call
}

// loops reports whether the call has been this way before, or has come too far.
func (p *path) loops() bool {
	depth := 1
	for earlier := p.parent; earlier != nil; earlier = earlier.parent {
		if depth++; earlier.service == p.service && earlier.called == p.called {
			return true
		}
	}
	return depth > maxDepth
}

// A branch is a called leg that is another call. Each event crosses it unchanged.
type branch struct {
	service      string
	outer, inner *Line
}

func (b *branch) Loop() *loop.Loop { return b.outer.Loop() }

func (b *branch) Fault() {
	for _, line := range [...]*Line{b.outer, b.inner} {
		if line != nil {
			line.Report(Release{Cause: TemporaryFailure.Here()})
		}
	}
}

func (b *branch) Handle(e Event) {
	if setup, ok := e.(Setup); ok {
		b.begin(setup)
	} else if b.inner != nil {
		b.inner.Report(e)
	}
}

func (b *branch) begin(setup Setup) {
	parent := b.outer.call
	p := &path{parent: parent.path, service: b.service, called: setup.Called, root: parent}
	if parent.path != nil {
		p.root = parent.path.root
	}
	party := Party{Name: b.service, Internal: true}
	b.outer.Identify(party)
	if p.root.branches++; p.root.branches > maxBranches || p.loops() {
		b.outer.Report(Release{Cause: RoutingError.Here()})
		return
	}
	setup.Return = nil
	b.inner = parent.model.Begin(stem{b}, party, setup, nil)
	b.inner.call.path = p
	Control{b.inner.call}.PartOf(p.root.id)
}

// A stem is the branch as the calling leg of the inner call.
type stem struct{ *branch }

func (s stem) Handle(e Event) { s.outer.Report(e) }

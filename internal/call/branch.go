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
	return Steered(service, called, "", nil)
}

// Steered is Onward with a service that is asked first, at AnalysedInfo. The mark says what the new call
// is for: one with the service and number of an earlier one is no loop if its mark differs.
func Steered(service string, called Number, mark string, first Service) Target {
	return Target{Destination: onward{service, mark, first}, Called: called, Voiceless: true}
}

// Marks lists those of a service's targets that have led to the call, the latest first. It may only be
// called on the call's loop.
func (d Detection) Marks(service string) (marks []string) {
	for p := d.call.path; p != nil; p = p.parent {
		if p.service == service {
			marks = append(marks, p.mark)
		}
	}
	return marks
}

type onward struct {
	service, mark string
	first         Service
}

// NewLeg implements Destination.
func (o onward) NewLeg(line *Line) Leg { return &branch{onward: o, outer: line} }

// A path is the chain of services that led to a call. All of its calls share one loop.
type path struct {
	parent  *path
	service string
	mark    string
	called  Number
	root    *Call
}

// loops reports whether the call has been this way before, or has come too far.
func (p *path) loops() bool {
	depth := 1
	for earlier := p.parent; earlier != nil; earlier = earlier.parent {
		if depth++; earlier.service == p.service && earlier.called == p.called && earlier.mark == p.mark {
			return true
		}
	}
	return depth > maxDepth
}

// A branch is a called leg that is another call. Each event crosses it unchanged.
type branch struct {
	onward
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
	p := &path{parent: parent.path, service: b.service, mark: b.mark, called: setup.Called, root: parent}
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
	var arm []Arming
	if b.first != nil {
		arm = []Arming{{Service: b.first, Points: AnalysedInfo}}
	}
	b.inner = parent.model.Begin(stem{b}, party, setup, nil, arm...)
	b.inner.call.path = p
	b.outer.joined, b.inner.joined = b.inner.call.id, parent.id
	Control{b.inner.call}.PartOf(p.root.id)
}

// A stem is the branch as the calling leg of the inner call.
type stem struct{ *branch }

func (s stem) Handle(e Event) { s.outer.Report(e) }

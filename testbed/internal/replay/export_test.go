package replay

import "github.com/tandem-gw/tandem/testbed/internal/capture"

// Lingering is for the tests outside the package.
const Lingering = lingering

// HeldBehindFirst counts the calls that must be read and held before a capture's first can be played.
func HeldBehindFirst(r *capture.Reader) (int, error) {
	a := newAssembler(r)
	_, err := a.next()
	return len(a.waiting) + len(a.ready), err
}

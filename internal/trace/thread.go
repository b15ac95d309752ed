package trace

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/isup"
)

// maxSteps bounds a thread's messages. Beyond it, those in the middle give way.
const maxSteps = 1000

// A thread is messages that belong together, such as those of a SIP dialog. Threads that turn out
// to be one call's are joined, and their root speaks for them all.
type thread struct {
	into    *thread
	opened  bool // its first message has been seen: an IAM, an INVITE or a Begin
	claimed bool // by a leg

	// These count only in a root.
	calls   []call.ID
	places  []place
	omitted int
	latest  time.Time
	wanted  bool        // by a follower
	dialled isup.Number // for a follower: the called number so far
}

func (t *thread) root() *thread {
	for t.into != nil {
		t = t.into
	}
	return t
}

func (t *thread) add(at place) {
	if len(t.places) >= maxSteps {
		t.places = slices.Delete(t.places, maxSteps/2, maxSteps/2+1)
		t.omitted++
	}
	t.places = append(t.places, at)
}

// join makes t a part of another thread.
func (t *thread) join(whole *thread) {
	t, whole = t.root(), whole.root()
	if t == whole {
		return
	}
	for _, at := range t.places {
		whole.add(at)
	}
	for _, id := range t.calls {
		whole.calls = appendBounded(whole.calls, id)
	}
	whole.omitted += t.omitted
	whole.wanted, whole.dialled = whole.wanted || t.wanted, cmp.Or(whole.dialled, t.dialled)
	t.into, t.calls, t.places = whole, nil, nil
}

// callID returns the ID of the call that the others are part of, or 0 if there is no call.
func (t *thread) callID() call.ID {
	if t == nil || len(t.root().calls) == 0 {
		return 0
	}
	return t.root().calls[0]
}

// forget removes the threads whose roots are stale, and returns how many are left.
func forget[K comparable, T interface{ root() *thread }](threads map[K]T, stale func(root *thread) bool) int {
	maps.DeleteFunc(threads, func(_ K, t T) bool { return stale(t.root()) })
	return len(threads)
}

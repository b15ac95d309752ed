package sccp

import (
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// Unitdata is what one subsystem sends to another.
type Unitdata struct {
	Called, Calling Address
	Data            []byte
	// Via is the point code that it came from. In sending, it is where to send if Called has no point
	// code and no translation, so that a reply goes back the way the request came; zero is nowhere.
	Via           mtp3.PointCode
	SLS           uint8 // data with the same link selector stays in order
	ReturnOnError bool
}

// Options configure a Router. It calls their functions with no lock held, possibly on several
// goroutines at once. All but Send may be nil.
type Options struct {
	Codec
	PointCode    mtp3.PointCode
	Network      mtp3.Network
	Title        GlobalTitle // ours; may be zero
	Subsystems   []SSN       // ours
	Translations []Translation

	// Send hands a message to MTP, which may keep it. It must not block.
	Send func(mtp3.Message) error
	// Deliver is given the data for our subsystems, and may keep it. It may block, which holds up
	// Receive.
	Deliver func(Unitdata)
	// Returned is given, in the same way, what the network could not deliver. It is addressed as it
	// was sent, so Calling is ours. Of segmented data only the first part comes back.
	Returned func(Unitdata, ReturnCause)
	// Malformed is told why a received message was discarded or returned.
	Malformed func(error)
}

// A Router is the SCCP of one signalling point. Its methods may be called from any goroutine.
type Router struct {
	opts      Options
	reference atomic.Uint32 // of the last message that we segmented
	closed    atomic.Bool

	mu          sync.Mutex
	prohibited  map[subsystem]*time.Timer // each with the timer of its next test
	reassembler Reassembler
	failures    []failure   // of the reassembler, to be reported once mu is released
	expiry      *time.Timer // of the oldest unfinished message
}

// NewRouter returns a router that takes every remote subsystem to be in service.
func NewRouter(opts Options) *Router {
	opts.Subsystems, opts.Translations = slices.Clone(opts.Subsystems), slices.Clone(opts.Translations)
	r := &Router{opts: opts, prohibited: map[subsystem]*time.Timer{}}
	r.reference.Store(rand.Uint32()) // a peer may still hold segments from before a restart
	r.reassembler.Failed = func(opc mtp3.PointCode, m Message, err error) {
		r.failures = append(r.failures, failure{arrival{Message: m, opc: opc}, err})
	}
	return r
}

// Close stops the timers. From then on Receive does nothing, and Send fails.
func (r *Router) Close() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.closed.Store(true)
	for _, test := range r.prohibited {
		test.Stop()
	}
	clear(r.prohibited)
	if r.expiry != nil {
		r.expiry.Stop()
	}
	r.reassembler = Reassembler{}
}

func (r *Router) serves(ssn SSN) bool {
	return ssn == managementSSN || slices.Contains(r.opts.Subsystems, ssn)
}

func (r *Router) complain(err error) {
	if r.opts.Malformed != nil {
		r.opts.Malformed(err)
	}
}

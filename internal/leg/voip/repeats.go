package voip

import (
	"hash/maphash"
	"slices"
	"sync"
	"time"

	"github.com/tandem-gw/tandem/internal/sipua"
)

// In an overload, a repeated INVITE must have the fate of the first, where no transaction can see to that.

// repeatTime is how long an INVITE may be repeated.
const repeatTime = 32 * time.Second

// An inviteKey is the same for an INVITE's repeats.
type inviteKey uint64

var inviteSeed = maphash.MakeSeed()

func keyOf(invite *sipua.Message) inviteKey {
	type transaction struct {
		callID, via string
		cseq        uint32
	}
	return inviteKey(maphash.Comparable(inviteSeed, transaction{invite.CallID, invite.Header("Via"), invite.CSeq}))
}

// refusals are the INVITEs that were shed. A repeat that crossed its 503 might otherwise be admitted, and
// ring a phone for a caller who has gone.
type refusals struct {
	mu sync.Mutex
	// A key is looked for in one bucket, which is one line of the processor's cache, and has its newest first.
	buckets *[refusalBuckets][8]inviteKey
	latest  time.Time
}

const refusalBuckets = 1 << 14

func (r *refusals) add(key inviteKey) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.latest = time.Now(); r.buckets == nil {
		r.buckets = new([refusalBuckets][8]inviteKey)
	}
	bucket := &r.buckets[key%refusalBuckets]
	copy(bucket[1:], bucket[:])
	bucket[0] = key
}

func (r *refusals) has(key inviteKey) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.buckets != nil && slices.Contains(r.buckets[key%refusalBuckets][:], key) && time.Since(r.latest) <= repeatTime
}

// arrivals are the INVITEs that were given to a loop, which alone knows what became of them. It is a Bloom
// filter, so it may take one for a repeat that is not, but never the other way round.
type arrivals struct {
	mu              sync.Mutex
	latest, earlier *[arrivalWords]uint64
	turned          time.Time // when latest was begun
}

const arrivalWords = 1 << 15

// place gives three bits of one word.
func (key inviteKey) place() (word int, bits uint64) {
	return int(key % arrivalWords), 1<<(key>>58) | 1<<(key>>52%64) | 1<<(key>>46%64)
}

func (a *arrivals) add(key inviteKey) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.latest == nil || time.Since(a.turned) > repeatTime {
		a.latest, a.earlier, a.turned = new([arrivalWords]uint64), a.latest, time.Now()
	}
	word, bits := key.place()
	a.latest[word] |= bits
}

func (a *arrivals) mayHave(key inviteKey) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	word, bits := key.place()
	return a.latest != nil && a.latest[word]&bits == bits || a.earlier != nil && a.earlier[word]&bits == bits
}

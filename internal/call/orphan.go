package call

import (
	"time"

	"github.com/tandem-gw/tandem/internal/journal"
)

// Orphan gives the record of a journalled call that no process will carry on with. One that had not ended
// is taken to have done so when it was last known to be up.
func Orphan(key uint64, entry *journal.Entry, lastKnown time.Time) (Record, bool) {
	k := kept{Record: Record{ID: ID(key)}}
	if last := entry[journal.Last]; len(last) > 0 {
		k.Record.fields(journal.Read(last))
		return k.Record, true
	}
	if k.fields(journal.Read(entry[callPart])); lastKnown.Before(k.Answered) {
		lastKnown = k.Answered
	}
	k.Ended, k.Cause, k.ReleasedBy = lastKnown, TemporaryFailure.Here(), Gateway
	return k.Record, len(entry[callPart]) > 0
}

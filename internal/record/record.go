// Package record keeps the account of every call. A record goes from the call's loop to memory, from
// there to a spool in the data folder, and from there to the store, where it can be searched for and
// exported until it expires.
package record

import (
	"time"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/store"
)

// maxText is the most bytes that are kept of any one text, such as a Call-ID.
const maxText = 256

// A Record is one call that has ended. Its times are in UTC, to the microsecond. The names in JSON are
// those of the export, and stay.
type Record struct {
	ID     call.ID `json:"id"`
	PartOf call.ID `json:"part_of,omitzero"` // the call that this is a stretch of
	Node   string  `json:"node"`

	Started  time.Time `json:"started"`
	Ringing  time.Time `json:"ringing,omitzero"`
	Answered time.Time `json:"answered,omitzero"`
	Ended    time.Time `json:"ended"`

	Caller   string `json:"caller"`
	Withheld bool   `json:"withheld"`
	Dialled  string `json:"dialled"`
	Called   string `json:"called"` // after services and routes have had their say

	Cause    call.CauseValue `json:"cause"`
	Location call.Location   `json:"location"`
	// ReleasedBy is caller, callee or gateway. It is empty, and Cause is 0, if a switch carried on with
	// the call by itself.
	ReleasedBy string `json:"released_by,omitzero"`

	Service         string `json:"service,omitzero"`          // several have commas between
	ServiceDialogue string `json:"service_dialogue,omitzero"` // with an SCP

	From Party `json:"from"`
	To   Party `json:"to,omitzero"` // the one last tried
}

// A Party is one side of a call, and how the voice from it fared.
type Party struct {
	Kind     call.PartyKind `json:"kind"`
	Name     string         `json:"name"`
	Circuit  *uint16        `json:"circuit,omitzero"`
	CallID   string         `json:"call_id,omitzero"`
	Dialogue string         `json:"dialogue,omitzero"`

	Packets         int64 `json:"packets,omitzero"`
	Lost            int64 `json:"lost,omitzero"`
	JitterMicros    int64 `json:"jitter_us,omitzero"`
	RoundTripMicros int64 `json:"round_trip_us,omitzero"`
}

// Talked is the time from the answer to the end.
func (r *Record) Talked() time.Duration {
	if r.Answered.IsZero() {
		return 0
	}
	return r.Ended.Sub(r.Answered)
}

// Of is a call as its record has it.
func Of(c *call.Record, node string) Record {
	r := Record{
		ID: c.ID, PartOf: c.PartOf, Node: node,
		Started: c.Started, Ringing: c.Ringing, Answered: c.Answered, Ended: c.Ended,
		Caller: c.Caller.String(), Withheld: c.Caller.Withheld, Dialled: c.Called.String(), Called: c.Final.String(),
		Cause: c.Cause.Value, Location: c.Cause.Location, Service: c.Services, ServiceDialogue: c.ServiceDialogue,
		From: partyOf(&c.From, c.FromVoice), To: partyOf(&c.To, c.ToVoice),
	}
	if !c.HandedOver {
		r.ReleasedBy = c.ReleasedBy.String()
	}
	return r
}

func partyOf(c *call.Party, q call.Quality) Party {
	p := Party{
		Kind: c.Kind(), Name: c.Name, CallID: c.CallID, Dialogue: c.Dialogue,
		Packets: int64(q.Packets), Lost: int64(q.Lost), JitterMicros: q.Jitter.Microseconds(), RoundTripMicros: q.RoundTrip.Microseconds(),
	}
	if c.OnCircuit {
		p.Circuit = new(c.Circuit)
	}
	return p
}

func storable(text string) string { return store.Text(text, maxText) }

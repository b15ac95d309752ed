package replay

import (
	"time"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// An Outcome is what became of a call.
type Outcome string

// The outcomes.
const (
	Matched Outcome = "matched"
	Differs Outcome = "differs"
	Skipped Outcome = "skipped"
)

// A Party is one of the columns of a call's ladder.
type Party string

// The parties.
const (
	Switch Party = "switch" // the other signalling point
	SCP    Party = "scp"    // likewise, in a dialogue that ours began
	Point  Party = "point"  // the one that Tandem stands in for, or Tandem
	Phone  Party = "phone"  // the SIP side, which may be an IP-SCP
)

// A Step is one message of a ladder.
type Step struct {
	From     Party  `json:"from"`
	To       Party  `json:"to"`
	Message  string `json:"message"`
	Compared bool   `json:"compared"`
}

// A Result is the account of one call.
type Result struct {
	Outcome     Outcome        `json:"result"`
	Reason      string         `json:"reason,omitempty"`
	Protocol    string         `json:"protocol"`
	Frame       int            `json:"frame"` // of the IAM or the InitialDP, as are the next eight
	Time        time.Time      `json:"time"`
	OPC         mtp3.PointCode `json:"opc"`
	DPC         mtp3.PointCode `json:"dpc"`
	Circuit     *isup.CIC      `json:"circuit,omitempty"`
	Transaction string         `json:"transaction,omitempty"`
	ServiceKey  *int           `json:"service_key,omitempty"`
	Calling     string         `json:"calling"`
	Called      string         `json:"called"`
	Captured    []Step         `json:"captured"`
	Replayed    []Step         `json:"replayed,omitempty"`
	// NotCompared names, once each, what a dialogue has besides the course of its call.
	NotCompared []string `json:"not_compared,omitempty"`
	Remarks     []string `json:"remarks,omitempty"`
}

func (e *entry) result(protocol string, calling, called isup.Number) Result {
	return Result{Protocol: protocol, Frame: e.frame, Time: e.at, OPC: e.origin, DPC: e.destination, Calling: calling.Digits, Called: called.Digits}
}

// judged takes the first difference, if there is any.
func (r Result) judged(difference string) Result {
	if r.Outcome, r.Reason = Matched, difference; difference != "" {
		r.Outcome = Differs
	}
	return r
}

// A Summary is the account of a whole replay.
type Summary struct {
	PointCode mtp3.PointCode `json:"point_code"` // that Tandem stood in for
	Calls     int            `json:"calls"`
	Matched   int            `json:"matched"`
	Differs   int            `json:"differs"`
	Skipped   int            `json:"skipped"`
	// Maintenance counts such messages outside calls, by type.
	Maintenance map[string]int `json:"maintenance"`
	// NotCompared counts the replayed dialogues that have each such thing.
	NotCompared map[string]int `json:"not_compared"`
	// Strays and StrayTCAP count the messages of calls whose first is not in the capture.
	Strays    int      `json:"messages_without_iam"`
	StrayTCAP int      `json:"messages_without_initial_dp"`
	Warnings  []string `json:"warnings"`
}

func (s *Summary) count(r Result) {
	s.Calls++
	*map[Outcome]*int{Matched: &s.Matched, Differs: &s.Differs, Skipped: &s.Skipped}[r.Outcome]++
	if r.Outcome != Skipped {
		for _, name := range r.NotCompared {
			s.NotCompared[name]++
		}
	}
}

package replay

import (
	"time"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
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
	Neighbour Party = "switch" // the other signalling point
	Point     Party = "point"  // the one that Tandem stands in for, or Tandem
	Phone     Party = "phone"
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
	Outcome  Outcome        `json:"result"`
	Reason   string         `json:"reason,omitempty"`
	Frame    int            `json:"frame"` // of the IAM, as are the next six
	Time     time.Time      `json:"time"`
	OPC      mtp3.PointCode `json:"opc"`
	DPC      mtp3.PointCode `json:"dpc"`
	Circuit  isup.CIC       `json:"circuit"`
	Calling  string         `json:"calling"`
	Called   string         `json:"called"`
	Captured []Step         `json:"captured"`
	Replayed []Step         `json:"replayed,omitempty"`
	Remarks  []string       `json:"remarks,omitempty"`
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
	// Strays counts the messages of calls whose IAM is not in the capture.
	Strays   int      `json:"messages_without_iam"`
	Warnings []string `json:"warnings"`
}

func (s *Summary) count(o Outcome) {
	s.Calls++
	*map[Outcome]*int{Matched: &s.Matched, Differs: &s.Differs, Skipped: &s.Skipped}[o]++
}

// describe returns a result that has only what the capture says.
func describe(c *capturedCall, own mtp3.PointCode) Result {
	iam := c.iam()
	r := Result{
		Frame: c.frame, Time: iam.at, OPC: c.origin, DPC: c.destination, Circuit: iam.CIC,
		Calling: sim.NumberOf(iam.Message, isup.ParamCallingPartyNumber).Digits, Called: c.called().Digits,
	}
	if own != c.origin {
		own = c.destination
	}
	for _, m := range c.messages {
		step := Step{From: Neighbour, To: Point, Message: sim.Label(m.Message), Compared: compared(m.Type) && !m.repeat}
		if m.from == own {
			step.From, step.To = Point, Neighbour
		}
		r.Captured = append(r.Captured, step)
	}
	return r
}

// called returns the number with the digits that followed the IAM.
func (c *capturedCall) called() isup.Number {
	number := sim.NumberOf(c.iam().Message, isup.ParamCalledPartyNumber)
	for _, m := range c.messages {
		if value, ok := m.Get(isup.ParamSubsequentNumber); ok && !m.repeat {
			more, _ := isup.ParseSubsequentNumber(value)
			number.Digits += more.Digits
		}
	}
	return number
}

// Package dialogue gives the testbed the names of the gateway's own package of that name.
package dialogue

import "github.com/tandem-gw/tandem/internal/dialogue"

type (
	// A Dialogue is one of TCAP.
	Dialogue = dialogue.Dialogue
	// A Message is one with what could be read from it.
	Message = dialogue.Message
	// A Role is the SSF or the SCF.
	Role = dialogue.Role
	// A Side is an end of a dialogue.
	Side = dialogue.Side
	// A Tracker follows dialogues.
	Tracker = dialogue.Tracker
)

// The sides and the roles.
const (
	First  = dialogue.First
	Second = dialogue.Second
	SSF    = dialogue.SSF
	SCF    = dialogue.SCF
)

// The functions.
var (
	NewTracker = dialogue.NewTracker
	Code       = dialogue.Code
)

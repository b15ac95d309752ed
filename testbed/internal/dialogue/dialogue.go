// Package dialogue gives the testbed the names of the gateway's own package of that name.
package dialogue

import "github.com/tandem-gw/tandem/internal/dialogue"

// The types.
type (
	Dialogue = dialogue.Dialogue
	Message  = dialogue.Message
	Role     = dialogue.Role
	Side     = dialogue.Side
	Tracker  = dialogue.Tracker
)

// The sides and the roles.
const (
	First, Second = dialogue.First, dialogue.Second
	SSF, SCF      = dialogue.SSF, dialogue.SCF
)

// The functions.
var (
	NewTracker = dialogue.NewTracker
	Code       = dialogue.Code
)

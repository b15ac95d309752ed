package mtp3

import "fmt"

// A Condition is something that the network can say of a destination.
type Condition uint8

// The conditions, with the messages that carry them in MTP3 and in M3UA.
const (
	Available       Condition = iota // TFA, DAVA
	Restricted                       // TFR, DRST: another way is better, if there is one
	Unavailable                      // TFP, DUNA
	Congested                        // TFC, SCON
	Uncongested                      // SCON with level 0
	UserUnavailable                  // UPU, DUPU
)

// A UserCause says why a user part is unavailable.
type UserCause uint8

// The causes.
const (
	CauseUnknown UserCause = iota
	Unequipped
	Inaccessible
)

// A Report is news of a destination.
type Report struct {
	Condition Condition
	PointCode PointCode

	Level uint8     // with Congested: 1 to 3, or 0 in a network that has no levels
	User  Service   // with UserUnavailable
	Cause UserCause // likewise

	// Concerned lists the points whose traffic met the congestion or the missing user part. If it
	// is empty, the news is for all.
	Concerned []PointCode
}

// A LinkState says how far a link has come towards carrying traffic.
type LinkState uint8

// The states.
const (
	LinkDown     LinkState = iota // it has no association
	LinkStarting                  // it has one, and has yet to be let carry traffic
	LinkStandby                   // it is sound, and idle by choice
	LinkActive
)

func (s LinkState) String() string {
	if s > LinkActive {
		return fmt.Sprintf("link state %d", uint8(s))
	}
	return [...]string{"down", "starting", "standby", "active"}[s]
}

package call

// A Trigger is what a switch said when it asked about a call.
type Trigger struct {
	ServiceKey  int
	Point       string // the switch's detection point, such as collected-info
	Terminating bool   // the service is the called party's, and not the caller's
	// ContinueOnFailure is the operator's wish for a call whose service fails.
	ContinueOnFailure bool

	// Of a mobile subscriber.
	IMSI string
	Cell string // such as 234-15-4660-22136
	VLR  Number

	LocationNumber Number

	// Switch is the destination that connects the caller to a telephone number inside the switch.
	Switch Destination
	// Token lets an application server send the call back, in a Return.
	Token string
}

// A Return is an application server's instruction to carry on with a call that it was asked about.
type Return struct {
	Token string
	// Address is where to, if that is not a telephone number.
	Address Destination
}

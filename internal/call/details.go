package call

// Details are what a SIP call says beyond numbers. They are the caller's own word, each may be empty,
// and they describe the call as it arrived, however it has been forwarded since.
type Details struct {
	Target, From, To string // the Request-URI, and the URIs of those headers
	// User is the user part of Target, in lower case, if it is a name and not a number.
	User             string
	FromName, ToName string // display names

	Subject, Organization, UserAgent string
	Language                         string // the value of Accept-Language
	Priority                         string
}

// A Claimant is a service that has SIP addresses of its own, such as sip:alice@us. It gets the calls to
// them at AnalysedInfo with no need of a route. Those to a name that nobody claims get cause 1.
type Claimant interface {
	Service
	// Claim says whether a Details.User is the service's, and which number then becomes the call's. That
	// may be no number. It runs on the call's loop.
	Claim(user string) (Number, bool)
}

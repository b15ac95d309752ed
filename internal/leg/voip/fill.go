package voip

import "github.com/tandem-gw/tandem/internal/call"

// fillSetup takes from an INVITE's IAM what its headers have left out, or have said less exactly.
func (l *leg) fillSetup(s *call.Setup, b body) {
	iam := l.received(b).setup()
	if s.Called.Digits == "" {
		s.Called = iam.Called
	}
	s.Bearer, s.WantsConnected = iam.Bearer, iam.WantsConnected
	if !l.peer.Trusted {
		return
	}
	if s.Called == iam.Called && (s.Portability == call.Portability{}) {
		s.Portability = iam.Portability
	}
	fillCaller(s, iam)
	if s.Category == call.Ordinary || sameCPC(s.Category, iam.Category) {
		s.Category = iam.Category
	}
	if r, its := s.Redirection, iam.Redirection; r == nil || its != nil && r.Last.Number == its.Last.Number && (its.Last.Withheld || !r.Last.Withheld) {
		s.Redirection = its
	}
	if billing, its := s.Billing, iam.Billing; billing == nil {
		s.Billing = its
	} else if its != nil {
		if billing.ChargeNumber.Digits == "" {
			billing.ChargeNumber = its.ChargeNumber
		}
		if !billing.HasLine {
			billing.Line, billing.HasLine = its.Line, its.HasLine
		}
	}
}

// fillCaller withholds a number that either the headers or the IAM do.
func fillCaller(s *call.Setup, iam call.Setup) {
	withheld, shown := s.Caller.Withheld, valueOf(iam.Presented).Number
	// Without an assertion, From may be showing the generic number.
	yields := !s.Caller.Verified && (s.Caller.Digits == "" || s.Caller.Number == shown)
	if iam.Caller.Digits != "" && (yields || s.Caller.Number == iam.Caller.Number) {
		s.Caller.Number, s.Caller.Verified = iam.Caller.Number, s.Caller.Verified || iam.Caller.Verified
	}
	if s.Presented == nil || s.Presented.Number == shown {
		s.Presented = iam.Presented
	}
	s.Caller.Withheld = withheld || iam.Caller.Withheld
	if s.Presented != nil && withheld && !iam.Caller.Withheld {
		s.Presented.Withheld = true
	}
}

// sameCPC reports whether the header's category is all that SIP can say of the IAM's: it has one word for
// the operators of every language.
func sameCPC(header, iam call.Category) bool {
	const nationalOperator = 9
	return header == nationalOperator && iam != call.UnknownCategory && iam < nationalOperator
}

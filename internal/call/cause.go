package call

// A CauseValue is a Q.850 reason for a release.
type CauseValue uint8

// The causes that Tandem gives or acts on.
const (
	UnallocatedNumber     CauseValue = 1
	NoRouteToNetwork      CauseValue = 2
	NoRoute               CauseValue = 3
	NormalClearing        CauseValue = 16
	UserBusy              CauseValue = 17
	NoUserResponding      CauseValue = 18
	NoAnswerFromUser      CauseValue = 19
	SubscriberAbsent      CauseValue = 20
	CallRejected          CauseValue = 21
	RoutingError          CauseValue = 25
	AnsweredElsewhere     CauseValue = 26
	DestinationOutOfOrder CauseValue = 27
	InvalidNumber         CauseValue = 28
	NormalUnspecified     CauseValue = 31
	NoCircuit             CauseValue = 34
	NetworkOutOfOrder     CauseValue = 38
	TemporaryFailure      CauseValue = 41
	Congestion            CauseValue = 42
	CircuitUnavailable    CauseValue = 44
	ResourceUnavailable   CauseValue = 47
	BearerUnavailable     CauseValue = 58
	ServiceUnavailable    CauseValue = 63
	BearerNotImplemented  CauseValue = 65
	ServiceNotImplemented CauseValue = 79
	IncompatibleBearer    CauseValue = 88
	TimerExpired          CauseValue = 102
	ProtocolError         CauseValue = 111
	Interworking          CauseValue = 127
)

// A Location says where a release began, in Q.850's coding.
type Location uint8

// Transit is the location of the releases that Tandem itself begins.
const Transit Location = 3

// A Cause is why and where a call was released.
type Cause struct {
	Value    CauseValue
	Location Location
}

// Here returns the cause for a release that Tandem itself begins.
func (v CauseValue) Here() Cause { return Cause{v, Transit} }

// point returns the detection point that an attempt meets when it fails with this cause.
func (v CauseValue) point() Point {
	switch v {
	case UserBusy, CallRejected:
		return Busy
	case NoUserResponding, NoAnswerFromUser, SubscriberAbsent:
		return NoAnswer
	default:
		return RouteFailure
	}
}

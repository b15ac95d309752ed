package call

// An Event passes between a call and one of its legs, in either direction.
type Event interface{ event() }

// Setup begins a leg.
type Setup struct {
	Called      Number
	Portability Portability
	Caller      Caller
	Bearer      Bearer
	Codec       Codec // the caller's; a called leg that can use it saves a conversion
	Hops        uint8 // how many more nodes the call may pass
	Incomplete  bool  // Digits will follow
	Redirection *Redirection

	// Distant says that the caller's voice is in a switch, and not with us.
	Distant bool
	// Trigger is set in a call that a switch has asked us about.
	Trigger *Trigger
	// Return is set in a call that an application server has sent back to us.
	Return *Return
	// Final tells a called leg that no service waits for the outcome.
	Final bool
}

// Digits gives the called number as far as it has been dialled.
type Digits struct {
	Called   Number
	Complete bool
}

// Progress says that the call is on its way, but is not yet known to ring.
type Progress struct {
	Voice     Voice // if there is something to hear
	Forwarded bool
}

// Alerting says that the called party is being rung.
type Alerting struct {
	Voice Voice // if there may be something to hear
	Tone  bool  // the called side promises a ringing tone on Voice
}

// Answer says that the called party has answered.
type Answer struct{ Voice Voice }

// Media says, from a leg, that it has another voice now; and to a leg, whose voice it hears. Nil is
// silence.
type Media struct{ Voice Voice }

// Play has the calling leg play sounds in place of what it hears, and then call Done from any
// goroutine. Media or another Play cuts them off, and Done is not called.
type Play struct {
	Sounds []Sound
	Done   func()
}

// Listen asks a leg to report its party's keys, or to stop that.
type Listen struct{ On bool }

// Fetch asks a distant calling leg to have the call brought to us.
type Fetch struct{}

// Arrived says that a distant call has been brought to us, for good.
type Arrived struct{ Codec Codec }

// Handover says that a switch carries on with a distant call by itself. The call ends with no release.
type Handover struct{}

// Digit is a key that a party pressed.
type Digit struct{ Key byte }

// Release ends a leg. Nothing follows it, and it gets no reply: the leg finishes its protocol's
// own clearing by itself.
type Release struct {
	Cause Cause
	// At is the point that a failed attempt met, where the leg knows better than the cause.
	At Point
	// Unreached says that the called side was silent, or said only that it is out of service.
	Unreached bool
	// Redirect is where the called side says to go instead, best first.
	Redirect []Target
}

func (Setup) event()    {}
func (Digits) event()   {}
func (Progress) event() {}
func (Alerting) event() {}
func (Answer) event()   {}
func (Media) event()    {}
func (Digit) event()    {}
func (Play) event()     {}
func (Listen) event()   {}
func (Fetch) event()    {}
func (Arrived) event()  {}
func (Handover) event() {}
func (Release) event()  {}

// A Bearer is what a call needs of the path between its parties.
type Bearer uint8

// The bearers.
const (
	Audio  Bearer = iota // 3.1 kHz audio, which suits fax and modems too
	Speech               // speech only
	Data                 // 64 kbit/s, unaltered
)

// MaxHops is the Hops of a call whose protocol gave none.
const MaxHops = 70

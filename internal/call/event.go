package call

import "time"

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
	Category    Category
	// Presented, if set, is a number that the caller wants shown in place of its own.
	Presented *Caller
	Billing   *Billing
	// WantsConnected asks for the number of whoever answers.
	WantsConnected bool
	// Details are set in a call from SIP, if the gateway hosts a service. With a User, there is no Called.
	Details *Details
	Carried

	// Distant says that the caller's voice is in a switch, and not with us.
	Distant bool
	// Trigger is set in a call that a switch has asked us about.
	Trigger *Trigger
	// Return is set in a call that an application server has sent back to us.
	Return *Return
	// NoAnswer, if set, is how long a switch is to ring, in place of its trigger's time.
	NoAnswer time.Duration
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
	// To, if set, is where the call has been forwarded to, and why.
	To *Diversion
	Carried
}

// Alerting says that the called party is being rung.
type Alerting struct {
	Voice Voice // if there may be something to hear
	Tone  bool  // the called side promises a ringing tone on Voice
	Carried
}

// Answer says that the called party has answered.
type Answer struct {
	Voice     Voice
	Connected *Caller // who answered, if that is known
	Carried
}

// Suspend says that a party has put its telephone down and may pick it up again, or with Resumed that
// it has.
type Suspend struct {
	Resumed   bool
	ByNetwork bool
	Carried
}

// Hold says that a party has put the other on hold, or with Retrieved that it has come back.
type Hold struct {
	Retrieved bool
	Carried
}

// Info is a message between the parties that does not change the call.
type Info struct{ Carried }

// Change asks the other party's leg to switch to T.38 fax, or with no Fax back to voice. That leg
// always replies with Changed.
type Change struct{ Fax *Fax }

// Changed replies to Change.
type Changed struct {
	Refused bool
	Fax     *Fax
}

// Fax is one side's T.38 parameters, as the attributes of its SDP.
type Fax struct{ Attributes []string }

// Media says, from a leg, that it has another voice now; and to a leg, whose voice it hears. Nil is
// silence.
type Media struct{ Voice Voice }

// Play has the calling leg play sounds in place of what it hears, and then call Done from any
// goroutine. Media or another Play cuts them off, and Done is not called.
type Play struct {
	Sounds []Sound
	Done   func()
}

// Listen asks a leg to report its party's keys, or to stop that. From a leg, it asks for the other
// party's keys, which that leg will pass on by signalling.
type Listen struct{ On bool }

// Fetch asks a distant calling leg to have the call brought to us.
type Fetch struct{}

// Arrived says that a distant call has been brought to us, for good.
type Arrived struct{ Codec Codec }

// Handover says that a switch carries on with a distant call by itself. The call ends with no release.
type Handover struct{}

// Digit is a key that a party pressed. The relay carries keys from voice to voice by itself, so the
// call passes one on only if it came by signalling, or to a leg that asked with Listen.
type Digit struct {
	Key       byte
	Signalled time.Duration // its length, if it came by signalling and so is not in the voice
}

// Release ends a leg. Nothing follows it, and it gets no reply: the leg finishes its protocol's
// own clearing by itself.
type Release struct {
	Cause Cause
	// Text says why in words, for a protocol that can carry them.
	Text string
	// At is the point that a failed attempt met, where the leg knows better than the cause.
	At Point
	// Unreached says that the called side was silent, or said only that it is out of service.
	Unreached bool
	// Redirect is where the called side says to go instead, best first.
	Redirect []Target
	// Status is for the cause tables of a trunk. From a SIP leg it is the response that the cause was
	// mapped from; from a trunk, the response that its cause should become. It may be zero.
	Status uint16
	// FromStatus says that Status is of the first kind.
	FromStatus bool
	Carried
}

func (Setup) event()    {}
func (Digits) event()   {}
func (Progress) event() {}
func (Alerting) event() {}
func (Answer) event()   {}
func (Media) event()    {}
func (Digit) event()    {}
func (Suspend) event()  {}
func (Hold) event()     {}
func (Info) event()     {}
func (Change) event()   {}
func (Changed) event()  {}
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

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

// Media tells a leg whose voice it hears from now on; nil is silence.
type Media struct{ Voice Voice }

// Digit is a key that a party pressed.
type Digit struct{ Key byte }

// Release ends a leg. Nothing follows it, and it gets no reply: the leg finishes its protocol's
// own clearing by itself.
type Release struct{ Cause Cause }

func (Setup) event()    {}
func (Digits) event()   {}
func (Progress) event() {}
func (Alerting) event() {}
func (Answer) event()   {}
func (Media) event()    {}
func (Digit) event()    {}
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

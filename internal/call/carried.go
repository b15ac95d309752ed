package call

// Carried is what rides along with an event, from one party to the other. The model does not read it.
type Carried struct {
	// ISUP is the message that the event came from, from its type on, for SIP-I and for another trunk.
	// What the event itself says takes precedence over it.
	ISUP []byte
	ANSI bool // the variant of that
	// UserToUser is user-to-user information, with its protocol discriminator.
	UserToUser []byte
}

// A Category is the kind of caller, with ISUP's values.
type Category uint8

// The categories that the model names.
const (
	UnknownCategory Category = 0
	Ordinary        Category = 10
	Priority        Category = 11
)

// Billing is what North American networks add about the caller.
type Billing struct {
	ChargeNumber Number
	Line         uint8 // originating line information
	HasLine      bool
}

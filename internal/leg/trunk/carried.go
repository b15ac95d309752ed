package trunk

import (
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/isup"
)

const (
	// maxUserToUser is 128 octets and their protocol discriminator.
	maxUserToUser = 129
	// maxCarried is a message of two full segments.
	maxCarried = 2 * maxSignallingField
)

// pack lets a message ride along with the event that it becomes.
func (x *Exchange) pack(m message) call.Carried {
	return call.Carried{ISUP: m.Octets, ANSI: x.Variant == isup.ANSI, UserToUser: m.Value(isup.ParamUserToUserInformation)}
}

// unpack returns the message that rode along with an event, if it is in our variant and parses.
func (x *Exchange) unpack(c call.Carried) (message, bool) {
	if len(c.ISUP) == 0 || len(c.ISUP) > maxCarried || c.ANSI != (x.Variant == isup.ANSI) {
		return message{}, false
	}
	m, err := convert.Decode(x.Variant, c.ISUP)
	return m, err == nil
}

// draft starts the message for an event: the one that rode along if it has this type, and otherwise
// a new one with these parameters. What the event says differently is then written over it.
func (x *Exchange) draft(c call.Carried, t isup.Type, params ...isup.Param) message {
	m, ok := x.unpack(c)
	if !ok || m.Type != t {
		m = convert.NewMessage(t, params...)
	}
	if size := len(c.UserToUser); size > 0 && size <= maxUserToUser && t != isup.SUS && t != isup.RES {
		m.Set(isup.ParamUserToUserInformation, c.UserToUser)
	}
	return m
}

package convert

import (
	"slices"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/isup"
)

// ByNetwork is the indicator of SUS and RES.
var ByNetwork = Bits(isup.ParamSuspendResume, 0, 0x01)

// Suspend reads SUS or RES.
func Suspend(m Message, carried call.Carried) call.Suspend {
	return call.Suspend{Resumed: m.Type == isup.RES, ByNetwork: m.Flag(ByNetwork), Carried: carried}
}

// SuspendType gives SUS or RES.
func SuspendType(e call.Suspend) isup.Type {
	if e.Resumed {
		return isup.RES
	}
	return isup.SUS
}

// A Notification tells one party what the other has done.
type Notification byte

// The notifications.
const (
	RemoteHold      Notification = 121
	RemoteRetrieval Notification = 122
	diverting       Notification = 123
)

const lastNotification = 0x80

// notificationCodes are the parameters that hold notifications.
var notificationCodes = [...]isup.Code{isup.ITU: isup.ParamGenericNotification, isup.ANSI: isup.ParamNotificationIndicator}

// HoldNotification gives RemoteHold or RemoteRetrieval.
func HoldNotification(e call.Hold) Notification {
	if e.Retrieved {
		return RemoteRetrieval
	}
	return RemoteHold
}

// Notifies reports whether a message has one of the notifications.
func (d Dialect) Notifies(m Message, wanted ...Notification) bool {
	return slices.ContainsFunc(m.Params, func(p isup.Param) bool {
		return p.Code == notificationCodes[d.Variant] &&
			slices.ContainsFunc(p.Value, func(b byte) bool { return slices.Contains(wanted, Notification(b&^lastNotification)) })
	})
}

// Notify puts a notification that a message lacks in place of those in its first parameter for them.
func (d Dialect) Notify(m *Message, n Notification) {
	if !d.Notifies(*m, n) {
		m.Set(notificationCodes[d.Variant], []byte{lastNotification | byte(n)})
	}
}

package trunk

import (
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/isup"
)

func (x *Exchange) writeRedirection(iam *message, r call.Redirection) {
	const maxCount = 5
	x.dialect.SetDiverter(iam, isup.ParamRedirectingNumber, r.Last)
	x.dialect.SetDiverter(iam, isup.ParamOriginalCalledNumber, r.Original)
	iam.Set(isup.ParamRedirectionInformation, []byte{0, byte(r.Last.Reason)<<4 | min(max(r.Count, 1), maxCount)})
	if r.Original.Reason <= call.DivertedAlways { // the later reasons have no code in this field
		iam.Write(convert.OriginalReason, byte(r.Original.Reason)<<4)
	}
	if x.Variant == isup.ITU {
		iam.Write(convert.Redirecting, convert.Diverted)
	}
}

// readForwarding gives no diversion for one without a number. Even empty call diversion information
// says that there was one.
func (x *Exchange) readForwarding(m message) (_ *call.Diversion, forwarded bool) {
	to, forwarded := x.dialect.Forwarding(m, eventOf(m))
	if information, ok := m.Get(isup.ParamCallDiversion); ok && len(information) == 0 {
		forwarded = true
	}
	if !forwarded || to.Digits == "" {
		return nil, forwarded
	}
	return &to, true
}

func (x *Exchange) writeForwarding(m *message, to *call.Diversion) {
	if was, _ := x.readForwarding(*m); m.Foreign() && !differs(to, was) {
		return
	}
	x.writeNotification(m, convert.Diverting)
	// ANSI has no way to say that the number is withheld.
	if to == nil || to.Digits == "" || to.Withheld && x.Variant == isup.ANSI {
		m.Remove(isup.ParamRedirectionNumber)
		return
	}
	m.Set(isup.ParamRedirectionNumber, x.dialect.Local(to.Number).Append(nil))
	if x.Variant == isup.ANSI {
		return
	}
	m.Write(convert.CallerMaySee, convert.MaySee(*to))
	m.Write(convert.DivertedFor, byte(to.Reason)<<3&convert.DivertedFor.Mask)
	if to.Withheld {
		m.Write(convert.TargetRestricted, byte(isup.PresentationRestricted))
	}
}

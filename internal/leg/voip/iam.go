package voip

import (
	"cmp"
	"slices"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sipconv"
)

const (
	maxDigits = 64

	// portedNumber is the first octet of ANSI's generic address for the number that was dialled.
	portedNumber = 0xc0

	// Bits of the nature of connection, the forward call indicators' second octet, and the optional ones.
	continuityCheck, numberTranslated, connectedWanted = 0x0c, 0x10, 0x80
)

var (
	// additionalCaller is the first octet of a generic number that the caller has given for itself.
	additionalCaller = [...]byte{isup.ITU: 6, isup.ANSI: 3}

	bearerMedia = map[call.Bearer]isup.Medium{call.Speech: isup.MediumSpeech, call.Audio: isup.MediumAudio, call.Data: isup.MediumUnrestricted64k}
	// portabilityParams are ITU's. They are out of date once the called number changes.
	portabilityParams = []isup.Code{isup.ParamCalledDirectoryNumber, isup.ParamNetworkRoutingNumber, isup.ParamNumberPortabilityForward}
	// The user service information at 64 kbit/s, which ANSI has in place of a medium. Voice is µ-law.
	bearerServices = map[call.Bearer][]byte{call.Speech: {0x80, 0x90, 0xa2}, call.Audio: {0x90, 0x90, 0xa2}, call.Data: {0x88, 0x90}}
)

// A numbering reads and writes the numbers in a message as the call model has them.
type numbering struct {
	*draft
	plan sipconv.Plan
}

// parse gives no digits for a number that is absent or malformed.
func (m numbering) parse(value []byte) isup.Number {
	n, err := isup.ParseNumber(value)
	if err != nil || len(n.Digits) > maxDigits {
		return isup.Number{}
	}
	return m.plan.Globalize(n)
}

func (m numbering) number(code isup.Code) isup.Number {
	value, _ := m.Get(code)
	return m.parse(value)
}

func (m numbering) octets(n isup.Number) []byte {
	if n.Digits == "" {
		return nil
	}
	return m.plan.Localize(n).Append(nil)
}

func (m numbering) setNumber(code isup.Code, n isup.Number) { m.set(code, m.octets(n)...) }

func isGeneric(qualifier byte) func(isup.Param) bool {
	return func(p isup.Param) bool {
		return p.Code == isup.ParamGenericNumber && len(p.Value) > 0 && p.Value[0] == qualifier
	}
}

func (m numbering) generic(qualifier byte) isup.Number {
	if i := slices.IndexFunc(m.Params, isGeneric(qualifier)); i >= 0 {
		return m.parse(m.Params[i].Value[1:])
	}
	return isup.Number{}
}

func (m numbering) setGeneric(qualifier byte, n isup.Number) {
	if m.remove(isGeneric(qualifier)); n.Digits != "" {
		m.Params, m.original = append(m.Params, isup.Param{Code: isup.ParamGenericNumber, Value: append([]byte{qualifier}, m.octets(n)...)}), nil
	}
}

// setup reads an IAM.
func (m numbering) setup() call.Setup {
	category, _ := m.Get(isup.ParamCallingPartyCategory)
	s := call.Setup{
		Called: convert.Number(m.number(isup.ParamCalledPartyNumber)), Caller: convert.Caller(m.number(isup.ParamCallingPartyNumber)),
		Category: call.Category(category[0]), Bearer: m.bearer(), Redirection: m.redirection(),
		WantsConnected: hasBits(m.Message, isup.ParamOptionalForwardCall, 0, connectedWanted),
	}
	if shown := m.generic(additionalCaller[m.variant]); shown.Screening != isup.ScreeningFailed && convert.Caller(shown).Digits != "" {
		s.Presented = new(convert.Caller(shown))
	}
	if m.variant != isup.ANSI {
		s.Called = cmp.Or(convert.Number(m.number(isup.ParamCalledDirectoryNumber)), s.Called) // of a ported number
		return s
	}
	s.Billing = m.billing()
	s.Portability.Checked = hasBits(m.Message, isup.ParamForwardCall, 1, numberTranslated)
	if dialled := m.generic(portedNumber); dialled.Digits != "" && s.Portability.Checked {
		s.Called, s.Portability.Routing = convert.Number(dialled), s.Called
	}
	return s
}

func (m numbering) billing() *call.Billing {
	var b call.Billing
	if line, _ := m.Get(isup.ParamOriginatingLine); len(line) > 0 {
		b.Line, b.HasLine = line[0], true
	}
	// The other natures say that the called party is charged, or that there is no number.
	charge, _ := m.Get(isup.ParamChargeNumber)
	if n, _ := isup.ParseNumber(charge); n.Nature == isup.NatureSubscriber || n.Nature == isup.NatureNational {
		b.ChargeNumber = convert.Number(m.parse(charge))
	}
	if b == (call.Billing{}) {
		return nil
	}
	return &b
}

func (m numbering) bearer() call.Bearer {
	medium, _ := m.Get(isup.ParamTransmissionMedium)
	service, _ := m.Get(isup.ParamUserServiceInformation)
	for bearer, its := range bearerMedia {
		if len(medium) > 0 && isup.Medium(medium[0]) == its || len(medium) == 0 && len(service) > 0 && service[0] == bearerServices[bearer][0] {
			return bearer
		}
	}
	return call.Audio
}

func (m numbering) redirection() *call.Redirection {
	var octets [2]byte
	information, _ := m.Get(isup.ParamRedirectionInformation)
	copy(octets[:], information)
	return convert.Redirection(m.number(isup.ParamOriginalCalledNumber), m.number(isup.ParamRedirectingNumber),
		inap.Redirection{Indicator: octets[0] & 7, OriginalReason: octets[0] >> 4, Counter: octets[1] & 7, Reason: octets[1] >> 4})
}

// blankIAM is for a national call that has met interworking, and needs ISUP no further.
func blankIAM() []isup.Param {
	return []isup.Param{
		{Code: isup.ParamNatureOfConnection, Value: []byte{0}},
		{Code: isup.ParamForwardCall, Value: []byte{0x48, 0}},
		{Code: isup.ParamCallingPartyCategory, Value: isup.CategoryOrdinary.Append(nil)},
	}
}

// setSetup changes an IAM wherever it says otherwise than s.
func (m numbering) setSetup(s call.Setup) {
	was := m.setup()
	m.setBits(isup.ParamNatureOfConnection, 0, continuityCheck, false) // no COT will follow
	if s.WantsConnected {
		m.setBits(isup.ParamOptionalForwardCall, 0, connectedWanted, true)
	}
	if s.Category != call.UnknownCategory {
		m.set(isup.ParamCallingPartyCategory, byte(s.Category))
	}
	if m.variant != isup.ANSI {
		s.Portability, s.Billing = call.Portability{}, nil // ITU ISUP leaves these to each country
	}
	if s.Called != was.Called || s.Portability != was.Portability || s.Called.Digits == "" {
		m.setCalled(s.Called, s.Portability)
	}
	if s.Caller != was.Caller {
		m.setNumber(isup.ParamCallingPartyNumber, convert.ISUPCaller(s.Caller))
	}
	if presented := valueOf(s.Presented); presented != valueOf(was.Presented) {
		presented.Verified = false
		m.setGeneric(additionalCaller[m.variant], convert.ISUPCaller(presented))
	}
	if s.Redirection != nil && *s.Redirection != valueOf(was.Redirection) {
		m.setRedirection(redirectionOf(s.Redirection))
	}
	if s.Billing != nil && *s.Billing != valueOf(was.Billing) {
		m.setNumber(isup.ParamChargeNumber, convert.ISUPNumber(s.Billing.ChargeNumber))
		if s.Billing.HasLine {
			m.set(isup.ParamOriginatingLine, s.Billing.Line)
		}
	}
}

func (m numbering) setBearer(bearer call.Bearer) {
	if m.variant == isup.ITU {
		m.set(isup.ParamTransmissionMedium, byte(bearerMedia[bearer]))
	}
	if m.variant == isup.ANSI || bearer == call.Data {
		m.set(isup.ParamUserServiceInformation, bearerServices[bearer]...)
	}
}

func (m numbering) setCalled(called call.Number, p call.Portability) {
	if m.variant == isup.ANSI {
		var dialled call.Number
		if p.Checked && p.Routing.Digits != "" {
			dialled, called = called, p.Routing
		}
		m.setGeneric(portedNumber, convert.ISUPNumber(dialled))
		m.setBits(isup.ParamForwardCall, 1, numberTranslated, p.Checked)
	}
	m.remove(func(p isup.Param) bool { return slices.Contains(portabilityParams, p.Code) })
	n := m.plan.Localize(convert.ISUPNumber(called))
	n.Stop = m.variant == isup.ITU
	m.set(isup.ParamCalledPartyNumber, n.Append(nil)...)
}

func (m numbering) setRedirection(r sipconv.Redirection) {
	const diverted, maxCount = 3, 7
	m.setNumber(isup.ParamOriginalCalledNumber, r.Original.Number)
	m.setNumber(isup.ParamRedirectingNumber, r.Last.Number)
	m.set(isup.ParamRedirectionInformation, byte(r.Original.Reason)<<4|diverted, byte(r.Last.Reason)<<4|min(r.Count, maxCount))
}

// valueOf gives the zero value for nil.
func valueOf[T any](p *T) (value T) {
	if p != nil {
		value = *p
	}
	return value
}

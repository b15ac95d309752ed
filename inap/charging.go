package inap

import (
	"errors"
	"time"

	"github.com/tandem-gw/tandem/sigtran/ber"
)

var (
	callPeriod   = span{unit: tenth, least: 1, most: 864000}.form().needingValue()
	chargedTime  = span{unit: tenth, most: 864000}.form()
	tariffSwitch = span{unit: time.Second, least: 1, most: 86400}.form()
)

// ApplyCharging has the SSF time the call, and report with ApplyChargingReport.
//
// INAP leaves the content to the operator. It is read as CAP's time-duration charging where it has
// that form, and written in CAP v3's unless Characteristics is set.
type ApplyCharging struct {
	MaxDuration  time.Duration // until the report; 0 if the content is of another kind
	Release      bool          // end the call then
	Tone         bool          // warn of that beforehand
	TariffSwitch time.Duration // until the tariff changes
	Party        Leg           // CallingLeg by default
	// SendCalculation must be true for an SSF of ETSI's CS-1. CAP lacks it, as does ITU's later INAP,
	// so Wireshark marks it as malformed.
	SendCalculation bool
	// Characteristics is content of another kind. If it is not even a string, it is among the extras.
	Characteristics []byte
	Extra           []Extra
}

// Code returns CodeApplyCharging.
func (*ApplyCharging) Code() Code { return CodeApplyCharging }

func (o *ApplyCharging) layout(p Protocol) (group, *[]Extra) {
	tone := optional(0, "tone", boolean.at(&o.Tone)).untagged(ber.Boolean)
	release := either{boolean.at(&o.Release), sequence(tone).then(func() { o.Release = true }), p.has(releaseHoldsTone)}
	timeDuration := sequence(
		required(0, "maxCallPeriodDuration", callPeriod.at(&o.MaxDuration)),
		optional(1, "releaseIfdurationExceeded", release),
		optional(2, "tariffSwitchInterval", tariffSwitch.at(&o.TariffSwitch)),
		optional(3, "tone", either{tone.value, choice(tone), p.has(audibleIndicator)}).onlyIf(!p.has(releaseHoldsTone)),
	)
	return sequence(
		required(0, "aChBillingChargingCharacteristics", embedded{timeDuration, &o.Characteristics, p.has(operatorCharging)}),
		optional(1, "sendCalculationToSCPIndication", boolean.at(&o.SendCalculation)).onlyIf(p.has(calculationAsked)),
		optional(2, "partyToCharge", sendingSide.withDefault(&o.Party, CallingLeg)).always(),
	), &o.Extra
}

// ApplyChargingReport gives the time that ApplyCharging asked for. INAP's content is as for that.
type ApplyChargingReport struct {
	Party Leg // CallingLeg by default
	// Elapsed is the time since answer or, if TariffSwitched, since the tariff changed.
	Elapsed        time.Duration
	TariffSwitched bool
	BeforeSwitch   time.Duration // from answer, or the change before, until the tariff changed
	LegActive      bool          // the call goes on; true where the peer leaves it out
	Released       bool          // because the time ran out; only in CAP v3 and v4
	Result         []byte        // content of another kind
	Extra          []Extra
}

// Code returns CodeApplyChargingReport.
func (*ApplyChargingReport) Code() Code { return CodeApplyChargingReport }

func (o *ApplyChargingReport) layout(p Protocol) (group, *[]Extra) {
	timeDuration := sequence(
		required(0, "partyToCharge", receivingSide.withDefault(&o.Party, CallingLeg)),
		required(1, "timeInformation", choice(
			required(1, "timeIfTariffSwitch", sequence(
				required(0, "timeSinceTariffSwitch", chargedTime.at(&o.Elapsed)),
				optional(1, "tariffSwitchInterval", chargedTime.at(&o.BeforeSwitch)),
			).then(func() { o.TariffSwitched = true })).when(o.TariffSwitched).always(),
			required(0, "timeIfNoTariffSwitch", chargedTime.at(&o.Elapsed)).always(),
		)),
		optional(2, "legActive", trueByDefault(&o.LegActive)),
		optional(3, "callLegReleasedAtTcpExpiry", null.at(&o.Released)).onlyIf(p.has(expiryReport)),
	)
	result := embedded{timeDuration, &o.Result, p.has(operatorCharging)}
	return choice(required(0, "callResult", result).untagged(ber.OctetString).always()), &o.Extra
}

// FurnishChargingInformation adds to the switch's record of the call.
type FurnishChargingInformation struct {
	Data  []byte // in INAP the operator's own content; in CAP the free format data
	Party Leg    // only in CAP, where absence means CallingLeg
	Extra []Extra
}

// Code returns CodeFurnishChargingInformation.
func (*FurnishChargingInformation) Code() Code { return CodeFurnishChargingInformation }

func (o *FurnishChargingInformation) layout(p Protocol) (group, *[]Extra) {
	content := octets.at(&o.Data)
	if !p.has(operatorCharging) {
		content = embedded{content: sequence(
			required(0, "freeFormatData", content),
			optional(1, "partyToCharge", sendingSide.at(&o.Party)),
		), lenient: true}
	}
	return choice(optional(0, "fCIBillingChargingCharacteristics", content).untagged(ber.OctetString).when(len(o.Data) > 0)), &o.Extra
}

// SendChargingInformation has the switch send charging information towards a party.
type SendChargingInformation struct {
	// Characteristics is the operator's own content in INAP, and advice of charge, in BER, in CAP.
	// If it is not even a string, it is among the extras.
	Characteristics []byte
	Party           Leg // CallingLeg by default
	Extra           []Extra
}

// Code returns CodeSendChargingInformation.
func (*SendChargingInformation) Code() Code { return CodeSendChargingInformation }

func (o *SendChargingInformation) layout(Protocol) (group, *[]Extra) {
	return sequence(
		required(0, "sCIBillingChargingCharacteristics", embedded{other: &o.Characteristics}),
		required(1, "partyToCharge", sendingSide.withDefault(&o.Party, CallingLeg)),
	), &o.Extra
}

// An embedded value is an OCTET STRING that may hold BER: a SEQUENCE under the tag [0].
type embedded struct {
	content group
	other   *[]byte // takes any other string; with nil, that is kept as an extra
	lenient bool    // a malformed [0] is another string too
}

var embeddedTag = ber.Context(0).Constructed()

func (v embedded) hasOther() bool { return v.other != nil && len(*v.other) > 0 }
func (v embedded) isSet() bool    { return v.hasOther() || v.content.isSet() }
func (v embedded) reset()         { v.content.reset() }

func (v embedded) read(r *reader, name string, e ber.Element) ([]Extra, error) {
	b, err := e.Bytes()
	if err != nil { // Ericsson's CS1+ has structures here
		return nil, errors.Join(errForeignForm, err)
	}
	if inner, rest, err := ber.Read(b); err == nil && len(rest) == 0 && inner.Tag == embeddedTag && v.content.fields != nil {
		notes := len(r.notes)
		if inside, err := v.content.read(r, name, inner); err == nil || !v.lenient {
			return inside, err
		}
		v.content.reset()
		r.notes = r.notes[:notes]
	}
	if v.other == nil || len(b) == 0 {
		return nil, errForeignForm
	}
	return octets.at(v.other).read(r, name, e)
}

func (v embedded) write(w *writer, b []byte, f field, inside []Extra) []byte {
	if v.hasOther() || v.content.fields == nil {
		return octets.at(v.other).write(w, b, f, nil)
	}
	return ber.Append(b, f.tag, v.content.write(w, nil, field{tag: embeddedTag}, inside))
}

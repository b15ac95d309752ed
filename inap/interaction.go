package inap

import (
	"math"
	"slices"
	"time"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/ber"
)

// EstablishTemporaryConnection connects the caller to a resource elsewhere, while the call waits.
type EstablishTemporaryConnection struct {
	// Address is written as a generic number, and read as that or as generic digits.
	Address       isup.Number
	CorrelationID string // of 0 to 9, * and #
	Extra         []Extra
}

// Code returns CodeEstablishTemporaryConnection.
func (*EstablishTemporaryConnection) Code() Code { return CodeEstablishTemporaryConnection }

func (o *EstablishTemporaryConnection) layout(Protocol) (group, *[]Extra) {
	return sequence(
		required(0, "assistingSSPIPRoutingAddress", looseAddress.at(&o.Address)),
		optional(1, "correlationID", genericDigits.at(&o.CorrelationID)),
		shown(51, "chargeNumber", number),
		shown(52, "originalCalledPartyID", number),
		shown(53, "callingPartyNumber", number),
	), &o.Extra
}

// ConnectToResource connects the caller to the switch's own announcements and digit receivers.
type ConnectToResource struct {
	Address isup.Number // of the resource, where the switch has a choice
	Extra   []Extra
}

// Code returns CodeConnectToResource.
func (*ConnectToResource) Code() Code { return CodeConnectToResource }

func (o *ConnectToResource) layout(Protocol) (group, *[]Extra) {
	// The address is a CHOICE without a tag of its own, and CS-2 has further alternatives.
	addressed := hasDigits(o.Address) || slices.ContainsFunc(o.Extra, func(e Extra) bool {
		return slices.Contains([]uint32{0, 1, 2, 5, 6}, e.Tag.Number())
	})
	return sequence(
		optional(0, "ipRoutingAddress", number.at(&o.Address)),
		optional(3, "none", null.at(new(bool))).when(!addressed).always(),
	), &o.Extra
}

// DisconnectForwardConnection ends a temporary connection, or one to a resource.
type DisconnectForwardConnection struct{}

// Code returns CodeDisconnectForwardConnection.
func (*DisconnectForwardConnection) Code() Code { return CodeDisconnectForwardConnection }

func (*DisconnectForwardConnection) layout(Protocol) (group, *[]Extra) { return group{}, nil }

// DisconnectForwardConnectionWithArgument is DisconnectForwardConnection for one part of a call.
type DisconnectForwardConnectionWithArgument struct {
	Leg         Leg // only in CS-2, where it stands in place of the call segment
	CallSegment int // 1 by default
	Extra       []Extra
}

// Code returns CodeDisconnectForwardConnectionWithArgument.
func (*DisconnectForwardConnectionWithArgument) Code() Code {
	return CodeDisconnectForwardConnectionWithArgument
}

func (o *DisconnectForwardConnectionWithArgument) layout(p Protocol) (group, *[]Extra) {
	byLeg := p.has(addressedLeg) && o.Leg != 0
	return sequence(
		optional(0, "legID", sendingSide.at(&o.Leg)).onlyIf(p.has(addressedLeg)),
		optional(1, "callSegmentID", integer.withDefault(&o.CallSegment, 1)).when(!byLeg).always(),
	), &o.Extra
}

// An Announcement is a tone, recorded messages or a text to speak: the first of these that is set.
type Announcement struct {
	Tone *int
	// Messages are elementary message IDs. The variable parts of a message are among the extras.
	Messages    []int
	Text        string
	Repetitions int
	Duration    time.Duration // of the whole, with its repetitions; it may be Forever
	Interval    time.Duration // between repetitions
}

var (
	toneDuration    = span{unit: time.Second, most: math.MaxInt32, endless: new(0)}.form()
	messageDuration = span{unit: time.Second, most: math.MaxInt16, endless: new(0)}.form()
	messageInterval = span{unit: time.Second, most: math.MaxInt16}.form()
	digitTimeout    = span{unit: time.Second, least: 1, most: 127}.form()

	oneMessage = numeric(
		func(id int) []int { return []int{id} },
		func(ids []int) int { return pick(len(ids) > 0, ids, []int{0})[0] },
		func(ids []int) string { return show(ids[0]) },
		func(ids []int) bool { return len(ids) == 1 }).needingValue()
)

func (a *Announcement) layout() group {
	return choice(
		required(1, "tone", sequence(
			required(0, "toneID", integerOrNil.at(&a.Tone)),
			optional(1, "duration", toneDuration.at(&a.Duration)),
		)).when(a.Tone != nil),
		required(0, "inbandInfo", sequence(
			required(0, "messageID", choice(
				required(0, "elementaryMessageID", oneMessage.at(&a.Messages)),
				required(29, "elementaryMessageIDs", listOf(&a.Messages, ber.Integer, integer.at)),
				required(1, "text", sequence(required(0, "messageContent", ia5Text.at(&a.Text)))),
				required(30, "variableMessage", sequence(required(0, "elementaryMessageID", oneMessage.at(&a.Messages)))),
			)),
			optional(1, "numberOfRepetitions", integer.at(&a.Repetitions)),
			optional(2, "duration", messageDuration.at(&a.Duration)),
			optional(3, "interval", messageInterval.at(&a.Interval)),
		)),
	)
}

// PlayAnnouncement plays to the caller. Its two flags are true where the peer leaves them out.
type PlayAnnouncement struct {
	Announcement Announcement
	// DisconnectFromIPForbidden keeps the resource connected afterwards.
	DisconnectFromIPForbidden bool
	// RequestAnnouncementComplete asks for a SpecializedResourceReport at the end.
	RequestAnnouncementComplete bool
	Extra                       []Extra
}

// Code returns CodePlayAnnouncement.
func (*PlayAnnouncement) Code() Code { return CodePlayAnnouncement }

func (o *PlayAnnouncement) layout(Protocol) (group, *[]Extra) {
	return sequence(
		required(0, "informationToSend", o.Announcement.layout()),
		optional(1, "disconnectFromIPForbidden", trueByDefault(&o.DisconnectFromIPForbidden)),
		optional(2, "requestAnnouncementComplete", trueByDefault(&o.RequestAnnouncementComplete)),
	), &o.Extra
}

// SpecializedResourceReport says that an announcement is complete.
type SpecializedResourceReport struct {
	Started bool // it has only begun; only in CAP v4
	Extra   []Extra
}

// Code returns CodeSpecializedResourceReport.
func (*SpecializedResourceReport) Code() Code { return CodeSpecializedResourceReport }

func (o *SpecializedResourceReport) layout(p Protocol) (group, *[]Extra) {
	return choice(
		optional(51, "firstAnnouncementStarted", null.at(&o.Started)).onlyIf(p.has(reportSaysWhich)),
		optional(50, "allAnnouncementsComplete", null.at(new(bool))).onlyIf(p.has(reportSaysWhich)).always(),
		optional(0, "complete", null.at(new(bool))).untagged(ber.Null).always(),
	), &o.Extra
}

// An ErrorTreatment says what follows an input that is too short or too late.
type ErrorTreatment int

// The error treatments. After the last two, the caller has one more try.
const (
	ReportError ErrorTreatment = iota // with ImproperCallerResponse
	GiveHelp
	RepeatPrompt
)

var treatmentNames = map[ErrorTreatment]string{0: "stdErrorAndInfo", 1: "help", 2: "repeatPrompt"}

func (t ErrorTreatment) String() string { return nameOf(treatmentNames, "treatment", t) }

var errorTreatment = integerOf[ErrorTreatment]()

// PromptAndCollectUserInformation collects digits from the caller. Its result is ReceivedInformation.
// Its two flags are true where the peer leaves them out.
type PromptAndCollectUserInformation struct {
	Announcement Announcement // the prompt, if there is one
	MinDigits    int          // 1 by default
	MaxDigits    int          // 0 if the peer asks for text in place of digits
	// Each of these is one or two of 0 to 9, * and #.
	EndDigits, CancelDigits, StartDigits string
	FirstDigitTimeout, InterDigitTimeout time.Duration
	ErrorTreatment                       ErrorTreatment
	Interruptable                        bool // a digit stops the prompt
	DisconnectFromIPForbidden            bool
	Extra                                []Extra
}

// Code returns CodePromptAndCollectUserInformation.
func (*PromptAndCollectUserInformation) Code() Code { return CodePromptAndCollectUserInformation }

func (o *PromptAndCollectUserInformation) layout(Protocol) (group, *[]Extra) {
	return sequence(
		required(0, "collectedInfo", choice(required(0, "collectedDigits", sequence(
			optional(0, "minimumNbOfDigits", integer.withDefault(&o.MinDigits, 1)),
			required(1, "maximumNbOfDigits", integer.at(&o.MaxDigits)),
			optional(2, "endOfReplyDigit", keys.at(&o.EndDigits)),
			optional(3, "cancelDigit", keys.at(&o.CancelDigits)),
			optional(4, "startDigit", keys.at(&o.StartDigits)),
			optional(5, "firstDigitTimeOut", digitTimeout.at(&o.FirstDigitTimeout)),
			optional(6, "interDigitTimeOut", digitTimeout.at(&o.InterDigitTimeout)),
			optional(7, "errorTreatment", errorTreatment.at(&o.ErrorTreatment)),
			optional(8, "interruptableAnnInd", trueByDefault(&o.Interruptable)),
		)).when(o.MaxDigits != 0))),
		optional(1, "disconnectFromIPForbidden", trueByDefault(&o.DisconnectFromIPForbidden)),
		optional(2, "informationToSend", o.Announcement.layout()),
	), &o.Extra
}

// ReceivedInformation is the result of PromptAndCollectUserInformation.
type ReceivedInformation struct {
	Digits string // of 0 to 9, * and #, with the start and end digits
	Extra  []Extra
}

// Code returns CodePromptAndCollectUserInformation.
func (*ReceivedInformation) Code() Code { return CodePromptAndCollectUserInformation }

var ia5Digits = stringOf(parseIA5Digits, func(digits string, b []byte) []byte { return append(b, digits...) }, plain, nonZero)

func (o *ReceivedInformation) layout(Protocol) (group, *[]Extra) {
	return choice(
		required(0, "digitsResponse", genericDigits.at(&o.Digits)).always(),
		optional(1, "iA5Response", ia5Digits.at(&o.Digits)),
	), &o.Extra
}

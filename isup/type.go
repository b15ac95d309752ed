package isup

import "fmt"

// A Type says what a message is.
type Type uint8

// The message types.
const (
	IAM  Type = 0x01 // initial address
	SAM  Type = 0x02 // subsequent address
	INR  Type = 0x03 // information request
	INF  Type = 0x04 // information
	COT  Type = 0x05 // continuity
	ACM  Type = 0x06 // address complete
	CON  Type = 0x07 // connect
	FOT  Type = 0x08 // forward transfer
	ANM  Type = 0x09 // answer
	REL  Type = 0x0c // release
	SUS  Type = 0x0d // suspend
	RES  Type = 0x0e // resume
	RLC  Type = 0x10 // release complete
	CCR  Type = 0x11 // continuity check request
	RSC  Type = 0x12 // reset circuit
	BLO  Type = 0x13 // blocking
	UBL  Type = 0x14 // unblocking
	BLA  Type = 0x15 // blocking acknowledgement
	UBA  Type = 0x16 // unblocking acknowledgement
	GRS  Type = 0x17 // circuit group reset
	CGB  Type = 0x18 // circuit group blocking
	CGU  Type = 0x19 // circuit group unblocking
	CGBA Type = 0x1a // circuit group blocking acknowledgement
	CGUA Type = 0x1b // circuit group unblocking acknowledgement
	FAR  Type = 0x1f // facility request
	FAA  Type = 0x20 // facility accepted
	FRJ  Type = 0x21 // facility reject
	LPA  Type = 0x24 // loop back acknowledgement
	PAM  Type = 0x28 // pass-along: its Body is another message, from the type on
	GRA  Type = 0x29 // circuit group reset acknowledgement
	CQM  Type = 0x2a // circuit group query
	CQR  Type = 0x2b // circuit group query response
	CPG  Type = 0x2c // call progress
	USR  Type = 0x2d // user-to-user information
	UCIC Type = 0x2e // unequipped CIC
	CFN  Type = 0x2f // confusion
	OLM  Type = 0x30 // overload
	CRG  Type = 0x31 // charge information: its Body is a national matter
	NRM  Type = 0x32 // network resource management
	FAC  Type = 0x33 // facility
	UPT  Type = 0x34 // user part test
	UPA  Type = 0x35 // user part available
	IDR  Type = 0x36 // identification request
	IRS  Type = 0x37 // identification response
	SGM  Type = 0x38 // segmentation
	LOP  Type = 0x40 // loop prevention
	APM  Type = 0x41 // application transport
	PRI  Type = 0x42 // pre-release information
	SDN  Type = 0x43 // subsequent directory number
	CRA  Type = 0xe9 // circuit reservation acknowledgement (ANSI)
	CRM  Type = 0xea // circuit reservation (ANSI)
	CVR  Type = 0xeb // circuit validation response (ANSI)
	CVT  Type = 0xec // circuit validation test (ANSI)
	EXM  Type = 0xed // exit (ANSI)
)

var types = [256]struct {
	acronym     string
	maintenance bool
}{
	IAM:  {"IAM", false},
	SAM:  {"SAM", false},
	INR:  {"INR", false},
	INF:  {"INF", false},
	COT:  {"COT", true},
	ACM:  {"ACM", false},
	CON:  {"CON", false},
	FOT:  {"FOT", false},
	ANM:  {"ANM", false},
	REL:  {"REL", false},
	SUS:  {"SUS", false},
	RES:  {"RES", false},
	RLC:  {"RLC", false},
	CCR:  {"CCR", true},
	RSC:  {"RSC", true},
	BLO:  {"BLO", true},
	UBL:  {"UBL", true},
	BLA:  {"BLA", true},
	UBA:  {"UBA", true},
	GRS:  {"GRS", true},
	CGB:  {"CGB", true},
	CGU:  {"CGU", true},
	CGBA: {"CGBA", true},
	CGUA: {"CGUA", true},
	FAR:  {"FAR", false},
	FAA:  {"FAA", false},
	FRJ:  {"FRJ", false},
	LPA:  {"LPA", true},
	PAM:  {"PAM", false},
	GRA:  {"GRA", true},
	CQM:  {"CQM", true},
	CQR:  {"CQR", true},
	CPG:  {"CPG", false},
	USR:  {"USR", false},
	UCIC: {"UCIC", true},
	CFN:  {"CFN", false},
	OLM:  {"OLM", false},
	CRG:  {"CRG", false},
	NRM:  {"NRM", false},
	FAC:  {"FAC", false},
	UPT:  {"UPT", true},
	UPA:  {"UPA", true},
	IDR:  {"IDR", false},
	IRS:  {"IRS", false},
	SGM:  {"SGM", false},
	LOP:  {"LOP", false},
	APM:  {"APM", false},
	PRI:  {"PRI", false},
	SDN:  {"SDN", false},
	CRA:  {"CRA", false},
	CRM:  {"CRM", false},
	CVR:  {"CVR", true},
	CVT:  {"CVT", true},
	EXM:  {"EXM", false},
}

// String returns the type's acronym.
func (t Type) String() string {
	if t.Known() {
		return types[t].acronym
	}
	return fmt.Sprintf("type 0x%02x", uint8(t))
}

// Known reports whether either variant defines the type.
func (t Type) Known() bool { return types[t].acronym != "" }

// HasType reports whether the variant defines a type. ANSI counts as having all of ITU's.
func (v Variant) HasType(t Type) bool { return t.Known() && (v == ANSI || t < CRA) }

// Maintenance reports whether the type supervises or tests circuits, and so is no step of a call.
func (t Type) Maintenance() bool { return types[t].maintenance }

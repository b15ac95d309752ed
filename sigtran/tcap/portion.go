package tcap

import (
	"errors"
	"fmt"

	"github.com/tandem-gw/tandem/sigtran/ber"
)

// A PDU is the kind of thing that a dialogue portion holds.
type PDU uint8

// The dialogue PDUs.
const (
	NoPDU       PDU = iota // there is no dialogue portion
	AARQ                   // the request, in a Begin
	AARE                   // the response, in the first message back
	ABRT                   // in an Abort
	AUDT                   // in a Unidirectional
	UserDefined            // data in some other abstract syntax
)

var pduNames = map[PDU]string{
	NoPDU: "none", AARQ: "dialogue request", AARE: "dialogue response", ABRT: "dialogue abort",
	AUDT: "unidirectional dialogue", UserDefined: "user-defined data",
}

func (p PDU) String() string { return name(pduNames, p, "dialogue PDU") }

// A Version is what a PDU says of the dialogue protocol's version. Only one was ever defined.
type Version uint8

// The things that it can say.
const (
	Version1       Version = iota
	VersionOmitted         // which means version 1
	VersionUnknown         // it does not offer version 1
)

// A Diagnostic gives the reason for an AARE's result.
type Diagnostic uint8

// The diagnostics. From the provider, DiagnosticUnsupported means that there is no common version.
const (
	DiagnosticNull Diagnostic = iota
	DiagnosticNoReason
	DiagnosticUnsupported // the application context
)

// A DialoguePortion negotiates the application context: the protocol that the operations belong to.
type DialoguePortion struct {
	PDU          PDU
	Version      Version    // not in ABRT
	Context      ber.OID    // not in ABRT
	Rejected     bool       // in AARE
	Diagnostic   Diagnostic // in AARE
	FromProvider bool       // an AARE's diagnostic or an ABRT is from TCAP itself, and not its user
	UserInfo     []byte     // whole EXTERNAL elements, one after another
}

var (
	structured   = ber.NewOID(0, 0, 17, 773, 1, 1, 1)
	unstructured = ber.NewOID(0, 0, 17, 773, 1, 2, 1)

	tagSingleType   = ber.Context(0).Constructed()
	tagOctetAligned = ber.Context(1)
	tagDescriptor   = ber.Tag(7)

	tagRequest  = ber.Application(0).Constructed()
	tagResponse = ber.Application(1).Constructed()
	tagAbort    = ber.Application(4).Constructed()

	tagVersion     = ber.Context(0)
	tagAbortSource = ber.Context(0)
	tagContext     = ber.Context(1).Constructed()
	tagResult      = ber.Context(2).Constructed()
	tagDiagnostic  = ber.Context(3).Constructed()
	tagUserInfo    = ber.Context(30).Constructed()

	tagFromUser     = ber.Context(1).Constructed()
	tagFromProvider = ber.Context(2).Constructed()
)

const version1Bit = 0x80

func readDialogue(portion ber.Element) (DialoguePortion, error) {
	var outer fields
	external := outer.explicit(portion, ber.External, "EXTERNAL")
	if outer.err != nil {
		return DialoguePortion{}, outer.err
	}
	in := fieldsOf(external.Value)
	syntax, _ := in.optional(ber.ObjectID)
	if in.err == nil && ber.OID(syntax.Value) != structured && ber.OID(syntax.Value) != unstructured {
		return DialoguePortion{PDU: UserDefined, UserInfo: external.Raw}, nil
	}
	encoded := readEncoding(&in)
	if err := in.end(); err != nil {
		return DialoguePortion{}, err
	}
	pdu, _, err := ber.Read(encoded)
	if err != nil {
		return DialoguePortion{}, err
	}
	return readPDU(pdu, ber.OID(syntax.Value) == structured)
}

// readEncoding returns an EXTERNAL's value, past the indirect reference and the descriptor.
func readEncoding(in *fields) []byte {
	in.optional(ber.Integer)
	in.optional(tagDescriptor)
	if in.next.Tag.Primitive() != tagOctetAligned {
		return in.required(tagSingleType, "dialogue PDU").Value
	}
	encoded, err := in.take().Bytes()
	in.fail(err)
	return encoded
}

func readPDU(pdu ber.Element, isStructured bool) (DialoguePortion, error) {
	var p DialoguePortion
	in := fieldsOf(pdu.Value)
	switch {
	case pdu.Tag == tagRequest && !isStructured:
		p.PDU = AUDT
		p.readContext(&in)
	case pdu.Tag == tagRequest:
		p.PDU = AARQ
		p.readContext(&in)
	case pdu.Tag == tagResponse && isStructured:
		p.PDU = AARE
		p.readContext(&in)
		p.readResult(&in)
	case pdu.Tag == tagAbort && isStructured:
		p.PDU = ABRT
		p.FromProvider = in.integer(in.required(tagAbortSource, "abort source"), "abort source", 0, 1) == 1
	default:
		return p, fmt.Errorf("%v is not a dialogue PDU", pdu.Tag)
	}
	if info, _ := in.optional(tagUserInfo); len(info.Value) > 0 {
		p.UserInfo = info.Value
	}
	if err := in.end(); err != nil {
		return DialoguePortion{}, fmt.Errorf("%v: %w", p.PDU, err)
	}
	return p, nil
}

func (p *DialoguePortion) readContext(in *fields) {
	p.Version = VersionOmitted
	if in.next.Tag.Primitive() == tagVersion {
		bits, err := in.take().Bytes()
		in.fail(err)
		if p.Version = Version1; len(bits) < 2 || bits[1]&version1Bit == 0 {
			p.Version = VersionUnknown
		}
	}
	const what = "application context"
	if p.Context = ber.OID(in.explicit(in.required(tagContext, what), ber.ObjectID, what).Value); p.Context == "" {
		in.fail(errors.New("the application context is empty"))
	}
}

func (p *DialoguePortion) readResult(in *fields) {
	result := in.explicit(in.required(tagResult, "result"), ber.Integer, "result")
	p.Rejected = in.integer(result, "result", 0, 127) != 0

	const what = "diagnostic"
	choice := fieldsOf(in.required(tagDiagnostic, what).Value)
	source, ok := choice.optional(tagFromProvider)
	if p.FromProvider = ok; !ok {
		source = choice.required(tagFromUser, what)
	}
	in.fail(choice.end())
	p.Diagnostic = Diagnostic(in.integer(in.explicit(source, ber.Integer, what), what, 0, 127))
}

func (p *DialoguePortion) append(b []byte) []byte {
	syntax, tag := structured, tagRequest
	switch p.PDU {
	case NoPDU:
		return b
	case UserDefined:
		return ber.Append(b, tagDialogue, p.UserInfo)
	case AUDT:
		syntax = unstructured
	case AARE:
		tag = tagResponse
	case ABRT:
		tag = tagAbort
	}
	return ber.Nest(b, tagDialogue, func(b []byte) []byte {
		return ber.Nest(b, ber.External, func(b []byte) []byte {
			b = ber.Append(b, ber.ObjectID, []byte(syntax))
			return ber.Nest(b, tagSingleType, func(b []byte) []byte { return ber.Nest(b, tag, p.appendFields) })
		})
	})
}

func (p *DialoguePortion) appendFields(b []byte) []byte {
	if p.PDU == ABRT {
		b = ber.AppendInt(b, tagAbortSource, oneIf(p.FromProvider))
	} else {
		b = p.appendContext(b)
	}
	if p.PDU == AARE {
		source := tagFromUser
		if p.FromProvider {
			source = tagFromProvider
		}
		b = appendExplicit(b, tagResult, oneIf(p.Rejected))
		b = ber.Nest(b, tagDiagnostic, func(b []byte) []byte { return appendExplicit(b, source, int64(p.Diagnostic)) })
	}
	if len(p.UserInfo) > 0 {
		b = ber.Append(b, tagUserInfo, p.UserInfo)
	}
	return b
}

func (p *DialoguePortion) appendContext(b []byte) []byte {
	const unusedBits = 7
	switch p.Version {
	case Version1:
		b = ber.Append(b, tagVersion, []byte{unusedBits, version1Bit})
	case VersionUnknown:
		b = ber.Append(b, tagVersion, []byte{unusedBits, 0})
	}
	return ber.Nest(b, tagContext, func(b []byte) []byte { return ber.Append(b, ber.ObjectID, []byte(p.Context)) })
}

func appendExplicit(b []byte, tag ber.Tag, n int64) []byte {
	return ber.Nest(b, tag, func(b []byte) []byte { return ber.AppendInt(b, ber.Integer, n) })
}

func oneIf(condition bool) int64 {
	if condition {
		return 1
	}
	return 0
}

package isup

import (
	"encoding/hex"
	"fmt"
	"math/bits"
	"strconv"
)

// A Field is one part of a parameter, as text for people.
type Field struct {
	Name, Value string
}

// Describe returns a parameter's name and its fields, the most telling one first. A parameter
// that has no description here, or is too short for it, comes as the single field "hex". The
// wording is for reading, not for parsing, and Describe allocates freely.
func (v Variant) Describe(p Param) (name string, fields []Field) {
	name = p.Code.String()
	if !v.HasParam(p.Code) {
		name = p.Code.number()
	}
	if describe := v.describer(p.Code); describe != nil {
		fields = describe(p.Value)
	}
	if len(fields) == 0 {
		fields = hexField("hex", p.Value)
	}
	return name, fields
}

// A describer returns the fields of a value, or none if the value is malformed.
type describer func(value []byte) []Field

func (v Variant) describer(code Code) describer {
	if describe, ok := ansiDescribers[code]; ok && v == ANSI {
		return describe
	}
	return describers[code]
}

func hexField(name string, b []byte) []Field { return []Field{{name, hex.EncodeToString(b)}} }

// names gives the meanings of a field's values. Without any, the field is a plain number.
type names map[uint8]string

func (n names) of(value uint8) string {
	if name, ok := n[value]; ok {
		return name
	}
	return strconv.Itoa(int(value))
}

var yesNo = names{0: "no", 1: "yes"}

// A bitField is a run of bits in one octet of a value.
type bitField struct {
	name  string
	octet int
	mask  byte
	names names
}

func (f bitField) read(b []byte) uint8 { return b[f.octet] & f.mask >> bits.TrailingZeros8(f.mask) }

// bitFields describes a value by the fields that it is long enough for: later editions have
// added octets to several parameters.
func bitFields(layout ...bitField) describer {
	return func(b []byte) []Field {
		var fields []Field
		for _, f := range layout {
			if f.octet < len(b) {
				fields = append(fields, Field{f.name, f.names.of(f.read(b))})
			}
		}
		return fields
	}
}

// digitsAfter describes a number: a header of so many octets, and then digits. The odd indicator
// is in the header's octet oddAt.
func digitsAfter(header, oddAt int, layout ...bitField) describer {
	return func(b []byte) []Field {
		if len(b) < header {
			return nil
		}
		digits, stop := parseDigits(b[header:], b[oddAt]&oddDigits != 0)
		fields := []Field{{"digits", digits}}
		if stop {
			fields = append(fields, Field{"stop digit", "yes"})
		}
		return append(fields, bitFields(layout...)(b)...)
	}
}

// number describes a value in the form of Number, which has the further fields given.
func number(layout ...bitField) describer {
	return digitsAfter(2, 0, append([]bitField{natureField, planField}, layout...)...)
}

func describeCause(b []byte) []Field {
	c, err := ParseCause(b)
	if err != nil {
		return nil
	}
	value := strconv.Itoa(int(c.Value))
	if name, ok := causeNames[uint8(c.Value)]; ok && c.Standard == 0 {
		value += " (" + name + ")"
	}
	fields := []Field{
		{"cause", value},
		{"location", locationNames.of(uint8(c.Location))},
		{"coding standard", standardNames.of(c.Standard)},
	}
	if len(c.Diagnostic) > 0 {
		fields = append(fields, hexField("diagnostic", c.Diagnostic)...)
	}
	return fields
}

func describeRange(b []byte) []Field {
	r, err := ParseRange(b)
	if err != nil {
		return nil
	}
	fields := []Field{{"circuits", strconv.Itoa(r.Count)}}
	if len(r.Status) == 0 {
		return fields
	}
	status := make([]byte, r.Count)
	for i := range status {
		status[i] = '0' + r.Status[i/8]>>(i%8)&1
	}
	return append(fields, Field{"status, lowest circuit first", string(status)})
}

func describeCircuitStates(b []byte) []Field {
	var fields []Field
	for i, state := range b {
		fields = append(fields, Field{fmt.Sprintf("circuit +%d", i), circuitState(state)})
	}
	return fields
}

func circuitState(state byte) string {
	maintenance, call, hardware := state&3, state>>2&3, state>>4&3
	if call == 0 {
		return outOfServiceNames.of(maintenance)
	}
	text := callStateNames.of(call)
	if maintenance != 0 {
		text += ", " + blockerNames.of(maintenance) + " blocked for maintenance"
	}
	if hardware != 0 {
		text += ", " + blockerNames.of(hardware) + " blocked for hardware failure"
	}
	return text
}

// group takes octets up to and including one that has the extension bit set.
func (c *cursor) group() []byte {
	size := min(1, len(*c))
	for size < len(*c) && (*c)[size-1]&lastOctet == 0 {
		size++
	}
	octets, _ := c.take(size)
	return octets
}

// describeBearer reads a bearer capability, as ISDN access signalling (Q.931) codes it.
func describeBearer(b []byte) []Field {
	c := cursor(b)
	capability, transfer := c.group(), c.group()
	if len(transfer) == 0 {
		return nil
	}
	fields := append(bearerCapability(capability), bearerTransfer(transfer)...)
	const multirate, layer1 = 0x18, 1
	if transfer[0]&0x1f == multirate && len(c) > 0 {
		fields = append(fields, bitFields(bitField{"rate multiplier", 0, 0x7f, nil})(c.group())...)
	}
	if len(c) > 0 && c[0]>>5&3 == layer1 {
		fields = append(fields, bearerLayer1(c)...)
		c.take(1)
	}
	if len(c) > 0 {
		fields = append(fields, hexField("further octets", c)...)
	}
	return fields
}

// describeParameterCompatibility reads a list of parameter names, each with its instructions.
func describeParameterCompatibility(b []byte) []Field {
	var fields []Field
	for c := cursor(b); len(c) > 0; {
		name, _ := c.take(1)
		instructions := parameterInstructions(c.group())
		if len(instructions) == 0 {
			return nil
		}
		fields = append(fields, Field{"parameter", Code(name[0]).String()})
		fields = append(fields, instructions...)
	}
	return fields
}

func describeDelay(b []byte) []Field {
	if len(b) != 2 {
		return nil
	}
	return []Field{{"delay", fmt.Sprintf("%d ms", int(b[0])<<8|int(b[1]))}}
}

// describeJurisdiction reads digits that have no header, and are always even in number.
func describeJurisdiction(b []byte) []Field {
	digits, _ := parseDigits(b, false)
	return []Field{{"digits", digits}}
}

// describeCarrier reads a carrier identification code, whose plan says how many digits it has.
func describeCarrier(b []byte) []Field {
	if len(b) != 3 {
		return nil
	}
	const threeDigits = 1
	digits, _ := parseDigits(b[1:], b[0]&0xf == threeDigits)
	return []Field{{"carrier", digits}}
}

func describeName(b []byte) []Field {
	if len(b) < 1 {
		return nil
	}
	// Quoting keeps a stranger's control characters away from the terminal.
	return append([]Field{{"name", strconv.QuoteToASCII(string(b[1:]))}}, nameIndicators(b)...)
}

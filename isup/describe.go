package isup

import "encoding/hex"

// A Field is one part of a parameter, as text for people.
type Field struct {
	Name, Value string
}

// names gives the meanings of a field's values.
type names map[uint8]string

// Describe returns a parameter's name and its fields.
func (v Variant) Describe(p Param) (name string, fields []Field) {
	return p.Code.String(), []Field{{"hex", hex.EncodeToString(p.Value)}}
}

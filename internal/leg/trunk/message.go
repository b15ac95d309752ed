package trunk

import (
	"bytes"

	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/isup"
)

type message = convert.Message

func param(code isup.Code, value ...byte) isup.Param { return isup.Param{Code: code, Value: value} }

// edited brings a received message's octets up to date with its parameters.
func (x *Exchange) edited(m *message) {
	m.Octets = nil
	if data, err := x.encode(m.Message); err == nil {
		m.Octets = bytes.Clone(data[convert.CICSize:])
	}
}

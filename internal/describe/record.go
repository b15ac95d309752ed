package describe

import (
	"bufio"
	"cmp"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"net/netip"
	"strings"
	"time"

	"github.com/tandem-gw/tandem/internal/observed"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// A Record is one message, ready to print. Scripts depend on the JSON keys: add to them, and
// change none.
type Record struct {
	Frame       int              `json:"frame"`
	Time        timestamp        `json:"time"`
	Via         observed.Carrier `json:"via"`
	Source      netip.AddrPort   `json:"source,omitzero"`
	Destination netip.AddrPort   `json:"destination,omitzero"`
	*label
	Protocol    string           `json:"protocol"`
	Type        string           `json:"type,omitempty"`
	CIC         *isup.CIC        `json:"cic,omitempty"`
	Called      string           `json:"called,omitempty"`
	Calling     string           `json:"calling,omitempty"`
	Cause       *isup.CauseValue `json:"cause,omitempty"`
	Carries     string           `json:"carries,omitempty"`
	Application string           `json:"application,omitempty"` // TCAP's user
	Repeat      bool             `json:"repeat,omitempty"`
	TCAP        *transaction     `json:"tcap,omitempty"`
	Parameters  []parameter      `json:"parameters"`
	Malformed   string           `json:"malformed,omitempty"`
	Hex         octets           `json:"hex"` // the user part or, without a label, the whole message

	route string // from where to where
	gist  string // what matters most, for the head line
}

type label struct {
	OPC      mtp3.PointCode `json:"opc"`
	DPC      mtp3.PointCode `json:"dpc"`
	Service  mtp3.Service   `json:"service_indicator"`
	Network  mtp3.Network   `json:"network_indicator"`
	Priority uint8          `json:"priority"`
	SLS      uint8          `json:"sls"`
}

type parameter struct {
	Name   string  `json:"name"`
	Code   int     `json:"code,omitempty"`
	Fields []field `json:"fields,omitempty"`
	Hex    octets  `json:"hex"`

	onlyJSON bool // the text shows what is inside it instead
}

func (p *parameter) add(name, value string) { p.Fields = append(p.Fields, field{name, value}) }

type field struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}

type octets []byte

func (o octets) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, o), nil }

// A timestamp always has nine decimals, so that it sorts as text. Unlike a time.Time, it marshals
// whatever year a damaged capture gives it.
type timestamp time.Time

func (t timestamp) MarshalText() ([]byte, error) {
	return time.Time(t).AppendFormat(nil, "2006-01-02T15:04:05.000000000Z"), nil
}

func newRecord(m observed.Message) *Record {
	rec := &Record{
		Frame: m.Frame, Time: timestamp(m.Time), Via: m.Via, Protocol: string(m.Via),
		Parameters: []parameter{}, Hex: m.Data,
	}
	if m.From.IsValid() {
		rec.Source, rec.Destination = m.From, m.To
		rec.route = m.From.String() + " → " + m.To.String()
	}
	return rec
}

func (r *Record) addOctets(name string, b []byte) {
	r.Parameters = append(r.Parameters, parameter{Name: name, Hex: b})
}

func (r *Record) addValue(name, value string, b []byte) {
	r.Parameters = append(r.Parameters, parameter{Name: name, Fields: []field{{"value", value}}, Hex: b})
}

func (r *Record) addGist(gist string) { r.gist = strings.TrimSpace(r.gist + "  " + gist) }

func (r *Record) setNumbers(called, calling isup.Number) (gist string) {
	r.Called, r.Calling = called.Digits, calling.Digits
	return fmt.Sprintf("from %s to %s", cmp.Or(r.Calling, "unknown"), cmp.Or(r.Called, "no digits"))
}

func (r *Record) setCause(cause isup.Cause) (gist string) {
	r.Cause = &cause.Value
	if cause.Standard != 0 { // the names are ITU's
		return fmt.Sprintf("cause %d", cause.Value)
	}
	return fmt.Sprintf("cause %d (%v)", cause.Value, cause.Value)
}

// WriteJSON writes one line.
func WriteJSON(w *bufio.Writer, rec *Record) error { return json.NewEncoder(w).Encode(rec) }

package trace

import (
	"encoding/json"

	"github.com/tandem-gw/tandem/internal/describe"
	"github.com/tandem-gw/tandem/internal/dialogue"
	"github.com/tandem-gw/tandem/internal/observed"
	"github.com/tandem-gw/tandem/internal/tap"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// payloads returns a message as HEP carries it. DNS has only a type for JSON. ISUP goes twice: as it
// was on the wire, and as the JSON that Homer can search.
func (n *Network) payloads(m tap.Message) []payload {
	switch m.Protocol {
	case tap.SIP:
		return []payload{{hepSIP, m.Data}}
	case tap.MGCP:
		return []payload{{hepMGCP, m.Data}}
	case tap.DNS:
		return []payload{{hepDNSJSON, marshal(describe.DNS(m.Data))}}
	}
	seen, raw := observed.Unwrap(m.Data, n.Format), payload{hepM3UA, m.Data}
	if seen.Via == observed.M2PA {
		raw.kind = hepM2PA
	}
	if seen.Kind != observed.Routed || seen.Service != mtp3.ISUP {
		return []payload{raw}
	}
	r := n.dialect().Describe(&dialogue.Message{Message: seen})
	return []payload{raw, {hepISUPJSON, marshal(homerISUP{
		OPC: seen.OPC, DPC: seen.DPC, CIC: r.CIC, Name: r.Type, Called: homerNumber{r.Called}, Calling: homerNumber{r.Calling}, View: r.View(),
	})}}
}

// homerISUP starts with the keys that Homer's collector indexes.
type homerISUP struct {
	OPC     mtp3.PointCode `json:"opc"`
	DPC     mtp3.PointCode `json:"dpc"`
	CIC     *isup.CIC      `json:"cic,omitempty"`
	Name    string         `json:"msg_name"`
	Called  homerNumber    `json:"called_number,omitzero"`
	Calling homerNumber    `json:"calling_number,omitzero"`
	describe.View
}

type homerNumber struct {
	Digits string `json:"num"`
}

func marshal[T describe.View | homerISUP](value T) []byte {
	b, _ := json.Marshal(value) // strings and numbers cannot fail
	return b
}

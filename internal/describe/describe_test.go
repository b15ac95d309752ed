package describe

import (
	"encoding/hex"
	"encoding/json"
	"strings"
	"testing"

	"github.com/tandem-gw/tandem/internal/dialogue"
	"github.com/tandem-gw/tandem/internal/observed"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

func unhex(text string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

func TestM2PALinkStatus(t *testing.T) {
	status := mtp3.Message{Data: unhex("01000b02 00000014 00ffffff 00ffffff 00000004")}
	rec := Dialect{}.Describe(&dialogue.Message{Message: observed.Message{Message: status, Via: observed.M2PA, Kind: observed.Management}})
	if got := strings.Join(rec.head()[1:], " "); got != "M2PA LINK_STATUS ready" {
		t.Errorf("got %s", got)
	}
}

func FuzzDescribe(f *testing.F) {
	f.Add(uint8(mtp3.ISUP), unhex("0100 01 00 2001 0a 00 0200 04 83102103"))
	f.Add(uint8(mtp3.SCCP), unhex("09 00 030507 024208 024208 05 6203480101"))
	f.Add(uint8(mtp3.Management), unhex("14 0900"))
	f.Add(uint8(0), unhex("01000205 00000010 02040008 00010005"))
	f.Fuzz(func(t *testing.T, service uint8, b []byte) {
		m := observed.Message{Message: mtp3.Message{Service: mtp3.Service(service & 0x0f), Data: b}, Via: observed.M2UA}
		if service&0x10 == 0 && len(b) >= 8 && b[0] == 1 {
			m.Kind = observed.Management
		}
		for _, d := range []Dialect{{mtp3.Bits14, isup.ITU}, {mtp3.Bits24, isup.ANSI}} {
			rec := d.Describe(new(dialogue.NewTracker(d.Format, d.Variant).Add(m)))
			for _, p := range rec.shown() {
				if len(p.lines()) == 0 {
					t.Errorf("%s is not shown", p.Name)
				}
			}
			if _, err := json.Marshal(rec); err != nil {
				t.Error(err)
			}
		}
	})
}

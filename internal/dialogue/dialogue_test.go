package dialogue

import (
	"encoding/hex"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/observed"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/ber"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sccp"
	"github.com/tandem-gw/tandem/sigtran/tcap"
)

func title(digits string) sccp.Address {
	return sccp.Address{Title: sccp.E164(digits), SSN: 200, RouteOnTitle: true}
}

func point(pc mtp3.PointCode) sccp.Address {
	return sccp.Address{PointCode: pc, HasPointCode: true, SSN: 200}
}

var (
	switchA, switchB = title("441632960100"), title("441632960200")
	service, scp     = title("441632960900"), title("441632960901")
	onlySSN          = sccp.Address{SSN: 200}
)

func id(n uint32) tcap.TransactionID { return tcap.TransactionID{Value: n, Size: 4} }

func begin(otid uint32, c ...tcap.Component) tcap.Message {
	return tcap.Message{Type: tcap.Begin, OTID: id(otid), Components: c}
}

func proceed(otid, dtid uint32, c ...tcap.Component) tcap.Message {
	return tcap.Message{Type: tcap.Continue, OTID: id(otid), DTID: id(dtid), Components: c}
}

func finish(dtid uint32, c ...tcap.Component) tcap.Message {
	return tcap.Message{Type: tcap.End, DTID: id(dtid), Components: c}
}

func invoke(code inap.Code, argument string) tcap.Component {
	b, err := hex.DecodeString(strings.ReplaceAll(argument, " ", ""))
	if err != nil {
		panic(err)
	}
	if len(b) == 0 {
		b = nil
	}
	return tcap.Component{Type: tcap.Invoke, ID: 1, Op: tcap.LocalCode(int(code)), Parameter: b}
}

// A step is a message on one hop, at some milliseconds into the capture.
type step struct {
	at       int
	opc, dpc mtp3.PointCode
	sccp.Message
}

func udt(from, to sccp.Address, m tcap.Message) sccp.Message {
	return sccp.Message{Type: sccp.UDT, Calling: from, Called: to, Data: m.Append(nil)}
}

func (s step) captured(t testing.TB) observed.Message {
	t.Helper()
	b, err := sccp.Codec{}.Append(nil, s.Message)
	if err != nil {
		t.Fatal(err)
	}
	return observed.Message{Message: mtp3.Message{OPC: s.opc, DPC: s.dpc, Service: mtp3.SCCP, Data: b}, Time: time.UnixMilli(int64(s.at))}
}

// course gives each message's dialogue, then > from the first side or < from the second, and = for a repeat.
func course(t *testing.T, steps []step) string {
	t.Helper()
	tracker := NewTracker(mtp3.Bits14, isup.ITU)
	var marks []string
	for _, s := range steps {
		m, mark := tracker.Add(s.captured(t)), "-"
		if m.Dialogue != nil {
			mark = fmt.Sprint(m.Dialogue.Number, string("><"[m.Sender]))
		}
		if m.Repeat {
			mark += "="
		}
		marks = append(marks, mark)
	}
	return strings.Join(marks, " ")
}

func TestPairing(t *testing.T) {
	returned := udt(service, switchA, begin(1))
	returned.Type = sccp.UDTS
	half := func(n int) sccp.Message {
		m := udt(switchA, service, begin(1))
		m.Type, m.Hops, m.Data = sccp.XUDT, 15, m.Data[4*n:4*n+4]
		m.Segmented, m.Segment = true, sccp.Segment{First: n == 0, Remaining: uint8(1 - n), Reference: 9}
		return m
	}
	for name, c := range map[string]struct {
		want  string
		steps []step
	}{
		"a reply from another address, by another path": {"1> 1< 1> 1>", []step{
			{0, 1, 7, udt(switchA, service, begin(1))},
			{1, 8, 1, udt(scp, switchA, proceed(2, 1))},
			{2, 1, 7, udt(switchA, service, proceed(1, 2))},
			{3, 1, 8, udt(switchA, scp, finish(2))},
		}},
		"two switches with one ID": {"1> 2> 1< 2<", []step{
			{0, 7, 2, udt(switchA, scp, begin(1))},
			{1, 7, 2, udt(switchB, scp, begin(1))},
			{2, 2, 7, udt(scp, switchA, finish(1))},
			{3, 2, 7, udt(scp, switchB, finish(1))},
		}},
		"both sides with one ID": {"1> 1< 1> 1<", []step{
			{0, 1, 2, udt(point(1), point(2), begin(1))},
			{1, 2, 1, udt(point(2), point(1), proceed(1, 1))},
			{2, 1, 2, udt(point(1), point(2), proceed(1, 1))},
			{3, 2, 1, udt(point(2), point(1), finish(1))},
		}},
		"addresses that only the label tells apart": {"1> 2> 1< 2<", []step{
			{0, 1, 2, udt(onlySSN, onlySSN, begin(1, invoke(0, "3003800101")))},
			{1, 3, 2, udt(onlySSN, onlySSN, begin(1, invoke(0, "3003800102")))},
			{2, 2, 1, udt(onlySSN, onlySSN, finish(1))},
			{3, 2, 3, udt(onlySSN, onlySSN, finish(1))},
		}},
		"before and after an STP that translates": {"1> 1>= 1< 1<=", []step{
			{0, 1, 7, udt(switchA, service, begin(1))},
			{1, 7, 2, udt(switchA, point(2), begin(1))},
			{2, 2, 7, udt(scp, switchA, finish(1))},
			{3, 7, 1, udt(scp, point(1), finish(1))},
		}},
		"an ID used again at once": {"1> 1< 2> 2<", []step{
			{0, 1, 2, udt(switchA, scp, begin(1))},
			{1, 2, 1, udt(scp, switchA, finish(1))},
			{2, 1, 2, udt(switchA, scp, begin(1))},
			{3, 2, 1, udt(scp, switchA, finish(1))},
		}},
		"no Begin, and the same test a minute later": {"1> 1> 1<", []step{
			{0, 2, 1, udt(scp, switchA, proceed(2, 1, invoke(55, "")))},
			{60_000, 2, 1, udt(scp, switchA, proceed(2, 1, invoke(55, "")))},
			{60_001, 1, 2, udt(switchA, scp, finish(2))},
		}},
		"a reply stamped before its Begin": {"1> 1< 1<", []step{
			{0, 2, 1, udt(scp, switchA, proceed(2, 1))},
			{1, 1, 2, udt(switchA, scp, begin(1))},
			{2, 1, 2, udt(switchA, scp, finish(2))},
		}},
		"a return":                  {"1> 1>=", []step{{0, 1, 7, udt(switchA, service, begin(1))}, {1, 7, 1, returned}}},
		"segments, each seen twice": {"- -= 1> -=", []step{{0, 1, 2, half(0)}, {1, 1, 2, half(0)}, {2, 1, 2, half(1)}, {3, 1, 2, half(1)}}},
	} {
		if got := course(t, c.steps); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

func TestRecognition(t *testing.T) {
	const initialDP, mobileDP = "3003 80010a", "3008 80010a 9f320232f4"
	named := func(context ber.OID, m tcap.Message) tcap.Message {
		m.Dialogue = tcap.DialoguePortion{PDU: tcap.AARQ, Context: context}
		return m
	}
	for name, c := range map[string]struct {
		ssn      sccp.SSN
		messages []tcap.Message
		want     string
	}{
		"a context, on MAP's SSN":    {6, []tcap.Message{named(inap.CAP3.Context(), begin(1, invoke(0, initialDP))), finish(1)}, "CAP v3 from SCF"},
		"MAP's context, on CAP's":    {146, []tcap.Message{named(ber.NewOID(0, 4, 0, 0, 1, 0, 5, 3), begin(1, invoke(22, "04028090")))}, "MAP"},
		"CAP for short messages":     {9, []tcap.Message{named(ber.NewOID(0, 4, 0, 0, 1, 21, 3, 61), begin(1, invoke(60, "3000")))}, "CAP v3"},
		"a vendor's context":         {99, []tcap.Message{named(ber.NewOID(1, 3, 9), begin(1, invoke(0, initialDP)))}, "guessed INAP CS-1 from SSF"},
		"an IMSI, on INAP's SSN":     {241, []tcap.Message{begin(1, invoke(0, mobileDP))}, "guessed CAP v2 from SSF"},
		"InitialDP, on MAP's SSN":    {8, []tcap.Message{begin(1, invoke(0, initialDP))}, "guessed INAP CS-1 from SSF"},
		"a later version's use":      {146, []tcap.Message{begin(1, invoke(0, initialDP)), finish(1, invoke(88, "3000"))}, "guessed CAP v3 from SCF"},
		"what the address last used": {99, []tcap.Message{named(inap.CAP4.Context(), begin(1)), finish(5, invoke(31, ""))}, "guessed CAP v4 from SCF"},
		"SendRoutingInfo":            {6, []tcap.Message{begin(1, invoke(22, "3006 800491443322"))}, "guessed MAP"},
		"SubscriberLocationReport":   {145, []tcap.Message{begin(1, invoke(86, "3003 0a0100"))}, "guessed MAP"},
		"ForwardSM, on any SSN":      {99, []tcap.Message{begin(1, invoke(46, "300b 800232f4 82029144 040100"))}, ""},
	} {
		tracker := NewTracker(mtp3.Bits14, isup.ITU)
		a, b := sccp.Address{Title: switchA.Title, SSN: c.ssn}, sccp.Address{Title: scp.Title, SSN: c.ssn}
		var last Message
		for _, m := range c.messages {
			last = tracker.Add(step{0, 1, 2, udt(a, b, m)}.captured(t))
			a, b = b, a
		}
		if got := verdict(last); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func verdict(m Message) (text string) {
	d := m.Dialogue
	if d.Guessed {
		text = "guessed "
	}
	if d.IsMAP {
		text += "MAP"
	}
	if d.Protocol != 0 {
		text += d.Protocol.String()
	}
	if role := d.Role(m.Sender); role != "" {
		text += " from " + string(role)
	}
	return text
}

func TestOnlySilentDialoguesAreForgotten(t *testing.T) {
	const limit = 100
	tracker := NewTracker(mtp3.Bits14, isup.ITU)
	tracker.byID.limit = limit
	add := func(at int, from, to sccp.Address, m tcap.Message) *Dialogue {
		return tracker.Add(step{at * 3000, 1, 2, udt(from, to, m)}.captured(t)).Dialogue
	}
	silent, active := add(0, switchA, scp, begin(1)), add(0, switchA, scp, begin(2))
	for i := range 10 * limit {
		add(i, switchA, scp, begin(uint32(10+i)))
		add(i, title(fmt.Sprint(1000+i)), scp, begin(5))
		if add(i, scp, switchA, proceed(3, 2)) != active {
			t.Fatalf("an active dialogue is lost after %d others", i)
		}
		if sharing, _ := tracker.byID.get(id(5)); len(tracker.byID.newer)+len(tracker.byID.older) > 2*limit || len(sharing) > maxSharing {
			t.Fatalf("the table has outgrown its bound after %d dialogues", i)
		}
	}
	if d := add(10*limit, scp, switchA, finish(1)); d == silent || d.Begun {
		t.Error("the silent dialogue is still remembered")
	}
}

func FuzzAdd(f *testing.F) {
	data := func(m sccp.Message) []byte { return step{Message: m}.captured(f).Data }
	f.Add(data(udt(switchA, scp, begin(1, invoke(0, "3003800101")))), data(udt(scp, switchA, finish(1, invoke(88, "3000")))))
	f.Fuzz(func(t *testing.T, first, second []byte) {
		tracker := NewTracker(mtp3.Bits14, isup.ITU)
		for _, b := range [][]byte{first, second, first} {
			m := tracker.Add(observed.Message{Message: mtp3.Message{Service: mtp3.SCCP, Data: b}})
			if m.Numbers(); (m.Dialogue != nil) != (m.TCAP.Type != 0) {
				t.Errorf("%x is %v, in dialogue %v", b, m.TCAP.Type, m.Dialogue)
			}
		}
	})
}

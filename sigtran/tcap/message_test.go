package tcap

import (
	"reflect"
	"testing"

	"github.com/tandem-gw/tandem/sigtran/ber"
	"github.com/tandem-gw/tandem/sigtran/sccp"
)

// samples has every message, dialogue PDU, component, cause and problem.
func samples() []Message {
	ours, private := TransactionID{0xfeedc0de, 4}, ber.NewOID(1, 2, 3)
	info, argument := octets("2809 06022a04 a003 0401aa"), ber.Append(nil, ber.OctetString, make([]byte, 130))
	messages := []Message{
		{Type: Unidirectional, Dialogue: DialoguePortion{PDU: AUDT, Context: private}, Components: []Component{invoke(-128, 300)}},
		{Type: Begin, OTID: TransactionID{0, 1}},
		{Type: Begin, OTID: peerID, Dialogue: DialoguePortion{PDU: AARQ, Context: private, UserInfo: info}},
		{Type: Begin, OTID: TransactionID{7, 3}, Dialogue: DialoguePortion{PDU: AARQ, Version: VersionOmitted, Context: private}},
		{Type: Continue, OTID: peerID, DTID: ours, Dialogue: DialoguePortion{PDU: AARE, Context: private}, Components: []Component{
			{Type: Invoke, ID: 127, Linked: -1, HasLinked: true, Op: LocalCode(200), Parameter: argument},
			{Type: Invoke, ID: 2, Op: GlobalCode(private)},
		}},
		{Type: End, DTID: ours, Components: []Component{
			{Type: ResultNotLast, ID: 1, Op: LocalCode(201), Parameter: octets("0401aa")},
			{Type: Result, ID: 1},
			{Type: Error, ID: 2, Error: LocalCode(202), Parameter: octets("0a0101")},
			{Type: Error, ID: 3, Error: GlobalCode(private)},
			{Type: Reject, NoID: true, Problem: BadlyStructuredComponent},
		}},
	}
	for _, p := range []DialoguePortion{
		{}, abnormalDialogue, {PDU: ABRT, UserInfo: info}, {PDU: UserDefined, UserInfo: info},
		{PDU: AARE, Context: private, Rejected: true, Diagnostic: DiagnosticUnsupported},
		{PDU: AARE, Context: private, Rejected: true, Diagnostic: DiagnosticUnsupported, FromProvider: true},
	} {
		messages = append(messages, Message{Type: Abort, DTID: ours, Dialogue: p})
	}
	for cause := range causeNames {
		messages = append(messages, Message{Type: Abort, DTID: ours, HasCause: true, Cause: cause})
	}
	for problem := range problemNames {
		messages = append(messages, Message{Type: End, DTID: ours, Components: []Component{{Type: Reject, ID: 1, Problem: problem}}})
	}
	return messages
}

func roundTrip(t *testing.T, m Message) {
	t.Helper()
	if back, err := Decode(m.Append(nil)); err != nil || !reflect.DeepEqual(back, m) {
		t.Errorf("%+v came back as %+v, %v", m, back, err)
	}
}

func TestMessagesRoundTrip(t *testing.T) {
	for _, m := range samples() {
		roundTrip(t, m)
	}
}

func TestDecodeTakesEveryEncoding(t *testing.T) {
	want := Message{Type: Begin, OTID: peerID, Dialogue: DialoguePortion{PDU: AARQ, Context: ber.NewOID(1, 2, 3)}, Components: []Component{invoke(1, 0)}}
	for name, wire := range map[string]string{
		"indefinite lengths": "6280 48020a0b 6b80 2880 060700118605010101 a080 6080 80020780 a180 06022a03 0000 0000 0000 0000 0000" +
			"6c80 a180 020101 020100 0000 0000 0000",
		"padded lengths, strings in pieces, and an octet-aligned PDU": "62820037 6806 04010a 04010b" +
			"6b1e 281c 060700118605010101 020101 810e 600c a00403020780 a10406022a03 6c810c a18109 02020001 8100 020100",
	} {
		m, err := Decode(octets(wire))
		if err != nil || !reflect.DeepEqual(m, want) {
			t.Errorf("%s: got %+v, %v", name, m, err)
		}
	}
}

func TestTransactionIDsNameTheirEndpointAndDoNotRepeat(t *testing.T) {
	for _, count := range []int{1, 2, 3, 64} {
		source, seen := newIDSource(count-1, count), map[uint32]bool{}
		previous, near := uint32(0), 0
		for range 70_000 {
			id := source.next()
			if seen[id] || issuer(TransactionID{id, idSize}, count) != count-1 {
				t.Fatalf("of %d endpoints, the last issued %08x after %d others", count, id, len(seen))
			}
			if id-previous < 1<<16 {
				near++
			}
			seen[id], previous = true, id
		}
		equal(t, near < 100, true)
	}
}

func TestOwnerSharesMessagesOut(t *testing.T) {
	const count = 4
	var shares [count]int
	for i := range uint32(1000) {
		shares[Owner(Message{Type: Begin, OTID: TransactionID{i << 8, 4}}.Append(nil), count)]++
	}
	for index, share := range shares {
		equal(t, share > 200, true)
		source := newIDSource(index, count)
		ours := TransactionID{source.next(), idSize}
		equal(t, Owner(Message{Type: Continue, OTID: peerID, DTID: ours}.Append(nil), count), index)
		equal(t, OwnerOfReturned(Message{Type: Continue, OTID: ours, DTID: peerID}.Append(nil), count), index)
	}
}

// connector answers every Begin with an operation in an End.
type connector struct{ d *Dialogue }

func (c *connector) Expired(InvokeID, Code) {}
func (c *connector) Ended(Ending)           {}

func (c *connector) Received([]Component) {
	c.d.Invoke(LocalCode(20), []byte{0x30, 0}, 0)
	_ = c.d.End()
}

func BenchmarkDialogue(b *testing.B) {
	var user connector
	e := NewEndpoint(Options{
		Clock: &clock{}, Send: func(sccp.Unitdata) error { return nil },
		Accept: func(d *Dialogue) (Handler, Refusal) { user.d = d; return &user, Refusal{} },
	})
	query := Component{Type: Invoke, ID: 1, Op: LocalCode(0), Parameter: ber.Append(nil, ber.Sequence, make([]byte, 90))}
	u := sccp.Unitdata{Called: here, Calling: there, Data: Message{Type: Begin, OTID: peerID, Dialogue: request, Components: []Component{query}}.Append(nil)}
	b.ReportAllocs()
	for b.Loop() {
		e.Receive(u)
	}
}

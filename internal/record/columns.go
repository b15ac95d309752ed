package record

import (
	"embed"
	"strings"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/store"
)

//go:embed migrations
var migrations embed.FS

// Schema is the table that records need in the store.
var Schema = store.Schema{Name: "records", Files: migrations}

// The table's columns, a row's values in the spool, and readRow all have one order. Spools outlive
// releases, so a new column goes at the end, where it is NULL in older rows.
var (
	table = &store.Table{Name: "calls", Columns: strings.Fields(`
		id part_of node started ringing answered ended caller withheld dialled called
		cause location released_by service service_dialogue
		from_kind from_name from_circuit from_call_id from_dialogue from_packets from_lost from_jitter_us from_round_trip_us
		to_kind to_name to_circuit to_call_id to_dialogue to_packets to_lost to_jitter_us to_round_trip_us`)}

	selectRecords = "SELECT " + strings.Join(table.Columns, ", ") + " FROM calls"
)

// appendRecord appends a record's frame.
func appendRecord(frames []byte, r *Record) []byte {
	b := openFrame(frames).number(int64(r.ID)).count(int64(r.PartOf)).text(r.Node).
		time(r.Started).time(r.Ringing).time(r.Answered).time(r.Ended).
		text(r.Caller).flag(r.Withheld).text(r.Dialled).text(r.Called).
		number(int64(r.Cause)).number(int64(r.Location)).text(r.ReleasedBy).text(r.Service).text(r.ServiceDialogue)
	return b.party(&r.From).party(&r.To).closeFrame(len(frames))
}

func (b row) party(p *Party) row {
	if b = b.text(string(p.Kind)).text(p.Name); p.Circuit == nil {
		b = b.null()
	} else {
		b = b.number(int64(*p.Circuit))
	}
	return b.text(p.CallID).text(p.Dialogue).count(p.Packets).count(p.Lost).count(p.JitterMicros).count(p.RoundTripMicros)
}

func readRow(from store.Row) (r Record, err error) {
	into := []any{
		number(&r.ID), number(&r.PartOf), text(&r.Node), instant(&r.Started), instant(&r.Ringing), instant(&r.Answered), instant(&r.Ended),
		text(&r.Caller), &r.Withheld, text(&r.Dialled), text(&r.Called),
		number(&r.Cause), number(&r.Location), text(&r.ReleasedBy), text(&r.Service), text(&r.ServiceDialogue),
	}
	for _, p := range [...]*Party{&r.From, &r.To} {
		into = append(into, text(&p.Kind), text(&p.Name), &p.Circuit, text(&p.CallID), text(&p.Dialogue),
			number(&p.Packets), number(&p.Lost), number(&p.JitterMicros), number(&p.RoundTripMicros))
	}
	err = from.Scan(into...)
	return r, err
}

// An optional scans a column that may be NULL, which leaves its field as it is.
type optional[T int64 | string] func(T)

// Scan implements sql.Scanner.
func (set optional[T]) Scan(value any) error {
	if v, ok := value.(T); ok {
		set(v)
	}
	return nil
}

func number[T call.ID | ~uint8 | int64](field *T) optional[int64] {
	return func(v int64) { *field = T(v) }
}

func text[T ~string](field *T) optional[string] { return func(v string) { *field = T(v) } }

func instant(field *time.Time) optional[int64] {
	return func(v int64) { *field = time.UnixMicro(v).UTC() }
}

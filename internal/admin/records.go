package admin

import (
	"context"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/record"
)

// flushWait is how long a search waits for the records of calls that have only just ended.
const flushWait = 500 * time.Millisecond

// A RecordFilter is the query of a search or an export.
type RecordFilter struct {
	Number   string    `query:"number" maxLength:"64" doc:"The start of the caller's, the dialled or the called number, in any usual spelling"`
	Since    time.Time `query:"since" doc:"The earliest start"`
	Until    time.Time `query:"until" doc:"The first start that is left out"`
	Cause    int       `query:"cause" minimum:"1" maximum:"127"`
	Party    string    `query:"party" maxLength:"256" doc:"The trunk, peer or switch on either side"`
	Answered string    `query:"answered" enum:"true,false"`
	CallID   string    `query:"call_id" maxLength:"1024" doc:"SIP's Call-ID, on either side"`
}

func (in *RecordFilter) filter() record.Filter {
	f := record.Filter{Number: plus(in.Number), Since: in.Since, Until: in.Until, Cause: call.CauseValue(in.Cause), Party: in.Party, CallID: in.CallID}
	if in.Answered != "" {
		f.Answered = new(in.Answered == "true")
	}
	return f
}

// plus restores one that was not escaped in the query, and so arrived as a space.
func plus(number string) string {
	if digits, spaced := strings.CutPrefix(number, " "); spaced && !strings.Contains(digits, "+") {
		return "+" + digits
	}
	return number
}

type recordSearch struct {
	RecordFilter
	Paging
}

type recordExport struct {
	RecordFilter
	Format record.Format `query:"format" enum:"csv,plain-csv,jsonl" default:"csv" doc:"csv is for spreadsheets, and has tel: before each number"`
}

// A WholeRecord is a call's record with those of its parts.
type WholeRecord struct {
	record.Record
	Parts []record.Record `json:"parts"`
}

func (a *API) addRecords() {
	Handle(a, Operation{ID: "search-records", Route: "GET /records", Access: ReadOnly, Summary: "The calls that have ended, the latest first"},
		func(ctx context.Context, in *recordSearch) (*Reply[record.Page], error) {
			page, err := a.freshRecords(ctx).Search(ctx, in.filter(), in.Next.ID, in.Limit)
			page.Records = list(page.Records)
			return Answer(page, err)
		})
	Handle(a, Operation{ID: "export-records", Route: "GET /records/export", Access: ReadOnly, Produces: "text/csv", Summary: "Every record that matches"},
		func(ctx context.Context, in *recordExport) (*huma.StreamResponse, error) {
			return Download(in.Format.ContentType(), "records."+strings.TrimPrefix(string(in.Format), "plain-"), func(w *Stream) error {
				return a.freshRecords(ctx).Export(ctx, w, in.filter(), in.Format)
			})
		})
	Handle(a, Operation{ID: "get-record", Route: "GET /records/{id}", Access: ReadOnly, Summary: "One call's record, and its parts"},
		func(ctx context.Context, in *oneCall) (*Reply[WholeRecord], error) {
			whole, err := a.freshRecords(ctx).Get(ctx, in.Call.ID)
			if err != nil {
				return nil, err
			}
			parts, err := a.Records.Parts(ctx, whole)
			return Answer(WholeRecord{whole, list(parts)}, err)
		})
}

// freshRecords lets an operator find the call that has just failed.
func (a *API) freshRecords(ctx context.Context) *record.Book {
	if a.Store.Ready() {
		ctx, cancel := context.WithTimeout(ctx, flushWait)
		defer cancel()
		_ = a.Records.Flush(ctx) // those that are stored are worth having all the same
	}
	return a.Records
}

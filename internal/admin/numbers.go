package admin

import (
	"context"
	"errors"
	"io"
	"net/http"
	"strconv"

	"github.com/danielgtaylor/huma/v2"

	"github.com/tandem-gw/tandem/internal/service/numbers"
)

const (
	// EntriesHeader says how many entries an export of numbers has, so that a client can show progress.
	EntriesHeader = "Tandem-Entries"
	maxNumbersCSV = 4 << 30
)

// A NumbersPath names a table of numbers, and who works on it.
type NumbersPath struct {
	Service string `path:"name"`
	As      string `query:"as" doc:"The operator to act as. An operator's token always acts as its own."`
}

func (p NumbersPath) table() NumbersPath { return p }

// A NumberPath names an entry.
type NumberPath struct {
	NumbersPath
	Number string `path:"number" doc:"A number, or a range as FIRST..LAST"`
}

// A NumberRelease begins a port.
type NumberRelease struct {
	Recipient string `json:"recipient"`
}

type numbersQuery struct {
	NumbersPath
	From  string `query:"from" doc:"The number or range to start at"`
	Limit int    `query:"limit" minimum:"1" maximum:"1000" default:"100"`
}

type numberChange[T any] struct {
	NumberPath
	Body T
}

type numbersImport struct {
	NumbersPath
	Replace bool         `query:"replace" doc:"Remove the entries that the file lacks"`
	Bare    numbers.Bare `query:"bare" enum:"international,national" doc:"How to read a number with no plus and no prefix"`
}

// An operatedTable is a table, and who works on it.
type operatedTable struct {
	*numbers.Service
	as numbers.Actor
}

func (a *API) operate(ctx context.Context, p NumbersPath) (t operatedTable, err error) {
	if t.Service, err = ServiceNamed[*numbers.Service](a, p.Service); err != nil {
		return t, err
	}
	token := visitOf(ctx).token
	if t.as = numbers.Actor(p.As); !token.Operator {
		return t, nil
	}
	if t.as = t.OperatorOf(token.Name); t.as == "" || p.As != "" && p.As != string(t.as) {
		return t, huma.Error403Forbidden("token " + strconv.Quote(token.Name) + " acts only as its own operator, in a table that lists it under operators")
	}
	return t, nil
}

func handleNumbers[I interface{ table() NumbersPath }, O any](a *API, op Operation, handler func(context.Context, operatedTable, *I) (*O, error)) {
	op.ForOperators = true
	Handle(a, op, func(ctx context.Context, in *I) (*O, error) {
		t, err := a.operate(ctx, (*in).table())
		if err != nil {
			return nil, err
		}
		switch out, err := handler(ctx, t, in); {
		case errors.Is(err, numbers.ErrNotOwner):
			return nil, huma.NewError(http.StatusForbidden, err.Error())
		case errors.Is(err, numbers.ErrInvalid):
			return nil, huma.NewError(http.StatusUnprocessableEntity, err.Error())
		case errors.Is(err, numbers.ErrConflict):
			return nil, huma.NewError(http.StatusConflict, err.Error())
		default:
			return out, err
		}
	})
}

func (a *API) addNumbers() {
	const table, entry = " /services/{name}/numbers", " /services/{name}/numbers/{number}"
	type reply = Reply[numbers.Entry]
	handleNumbers(a, Operation{ID: "list-numbers", Route: "GET" + table, Access: ReadOnly, Summary: "A table's entries, in order"},
		func(_ context.Context, t operatedTable, in *numbersQuery) (*Reply[numbers.Listing], error) {
			return Answer(t.List(in.From, in.Limit))
		})
	handleNumbers(a, Operation{ID: "get-number", Route: "GET" + entry, Access: ReadOnly, Summary: "The entry that applies to a number"},
		func(_ context.Context, t operatedTable, in *NumberPath) (*reply, error) {
			return Answer(t.Find(in.Number))
		})
	handleNumbers(a, Operation{ID: "put-number", Route: "PUT" + entry, Summary: "Add or replace an entry"},
		func(ctx context.Context, t operatedTable, in *numberChange[numbers.Holding]) (*reply, error) {
			return Answer(t.Put(ctx, t.as, in.Number, in.Body))
		})
	handleNumbers(a, Operation{ID: "delete-number", Route: "DELETE" + entry, Summary: "Remove an entry"},
		func(ctx context.Context, t operatedTable, in *NumberPath) (*struct{}, error) {
			return &struct{}{}, t.Delete(ctx, t.as, in.Number)
		})
	handleNumbers(a, Operation{ID: "release-number", Route: "POST" + entry + "/release", Summary: "Begin a port, as the donor"},
		func(ctx context.Context, t operatedTable, in *numberChange[NumberRelease]) (*reply, error) {
			return Answer(t.Release(ctx, t.as, in.Number, in.Body.Recipient))
		})
	handleNumbers(a, Operation{ID: "accept-number", Route: "POST" + entry + "/accept", Summary: "End a port, as the recipient"},
		func(ctx context.Context, t operatedTable, in *numberChange[numbers.Route]) (*reply, error) {
			return Answer(t.Accept(ctx, t.as, in.Number, in.Body))
		})
	handleNumbers(a, Operation{ID: "cancel-number-port", Route: "POST" + entry + "/cancel", Summary: "Undo a release, as either operator"},
		func(ctx context.Context, t operatedTable, in *NumberPath) (*reply, error) {
			return Answer(t.Cancel(ctx, t.as, in.Number))
		})
	handleNumbers(a, Operation{
		ID: "import-numbers", Route: "POST" + table + "/import", MaxBody: maxNumbersCSV, Consumes: "text/csv", Summary: "Take all of a CSV file, or none of it",
	}, importNumbers)
	handleNumbers(a, Operation{ID: "export-numbers", Route: "GET" + table + "/export", Access: ReadOnly, Produces: "text/csv", Summary: "The table as CSV"},
		exportNumbers)
}

func importNumbers(ctx context.Context, t operatedTable, in *numbersImport) (*Reply[numbers.Imported], error) {
	file := Request(ctx).Body
	done, err := t.Import(ctx, file, numbers.ImportOptions{As: t.as, Replace: in.Replace, Bare: in.Bare})
	_, _ = io.Copy(io.Discard, file) // a browser hears no refusal until it has sent everything
	return Answer(done, err)
}

func exportNumbers(_ context.Context, t operatedTable, in *NumbersPath) (*huma.StreamResponse, error) {
	entries, write, err := t.Export()
	if err != nil {
		return nil, err
	}
	return Download("text/csv; charset=utf-8", in.Service+".csv", func(w *Stream) error {
		w.Header().Set(EntriesHeader, strconv.Itoa(entries))
		return write(w)
	})
}

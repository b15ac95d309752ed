package admin

import (
	"context"
	"net/http"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/record"
)

// Calls is a page of the calls in progress, the latest first.
type Calls struct {
	Calls []Call  `json:"calls"`
	Total int     `json:"total" doc:"On all pages"`
	Next  call.ID `json:"next,omitzero" doc:"Give this as next for the following page"`
}

// A Call is one in progress. Its fields mean what a record's do.
type Call struct {
	ID       call.ID      `json:"id"`
	State    string       `json:"state" enum:"setup,ringing,answered"`
	Started  time.Time    `json:"started"`
	Answered time.Time    `json:"answered,omitzero"`
	Caller   string       `json:"caller"`
	Withheld bool         `json:"withheld"`
	Dialled  string       `json:"dialled"`
	Called   string       `json:"called"`
	Service  string       `json:"service,omitzero"`
	From     record.Party `json:"from"`
	To       record.Party `json:"to,omitzero"`
}

// An IDParam is a call.ID in a path or a query, where huma would read a bare one as a number.
type IDParam struct{ call.ID }

// Paging is the query of a list of calls.
type Paging struct {
	Next  IDParam `query:"next" doc:"From the page before"`
	Limit int     `query:"limit" minimum:"1" maximum:"1000" default:"100"`
}

type oneCall struct {
	Call IDParam `path:"id"`
}

func (a *API) addCalls() {
	Handle(a, Operation{ID: "list-calls", Route: "GET /calls", Access: ReadOnly, Summary: "The calls in progress"}, a.listCalls)
	Handle(a, Operation{ID: "get-call", Route: "GET /calls/{id}", Access: ReadOnly, Summary: "A call in progress"},
		func(_ context.Context, in *oneCall) (*Reply[Call], error) {
			r, live := a.Calls.SoFar(in.Call.ID)
			if !live {
				return nil, notLive(in.Call.ID)
			}
			return Answer(callOf(&r), nil)
		})
	Handle(a, Operation{ID: "release-call", Route: "POST /calls/{id}/release", Status: http.StatusNoContent, Summary: "End a call, with cause 16"},
		func(_ context.Context, in *oneCall) (*struct{}, error) {
			if !a.Calls.Release(in.Call.ID, call.NormalClearing.Here()) {
				return nil, notLive(in.Call.ID)
			}
			return &struct{}{}, nil
		})
}

func notLive(id call.ID) error {
	return huma.Error404NotFound("no call " + id.String() + " is in progress")
}

func (a *API) listCalls(_ context.Context, in *Paging) (*Reply[Calls], error) {
	page := Calls{Calls: []Call{}, Total: a.Calls.WholeCalls()}
	records, next := a.Calls.Live(in.Next.ID, in.Limit)
	for i := range records {
		page.Calls = append(page.Calls, callOf(&records[i]))
	}
	page.Next = next
	return Answer(page, nil)
}

func callOf(c *call.Record) Call {
	r, state := record.Of(c, ""), "setup"
	if !r.Answered.IsZero() {
		state = "answered"
	} else if !r.Ringing.IsZero() {
		state = "ringing"
	}
	return Call{r.ID, state, r.Started.UTC(), r.Answered.UTC(), r.Caller, r.Withheld, r.Dialled, r.Called, r.Service, r.From, r.To}
}

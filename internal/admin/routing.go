package admin

import (
	"context"

	"github.com/danielgtaylor/huma/v2"
)

// An Explanation says where a call would go, and why.
type Explanation struct {
	Dialled string `json:"dialled"`
	Number  string `json:"number" doc:"As the routes see it"`
	Reading string `json:"reading" doc:"How it was read"`
	From    string `json:"from,omitzero"`
	// Route is nil if there is none for the call.
	Route   *ChosenRoute `json:"route,omitzero"`
	Why     string       `json:"why" doc:"Why that route, or why none"`
	Called  string       `json:"called,omitzero" doc:"After the route's strip and prepend"`
	Ask     string       `json:"ask,omitzero" doc:"The SCP that has its say first; it is not asked for an explanation"`
	Entries []RouteEntry `json:"entries" doc:"What is tried, in order"`
	// Others is empty if From is set.
	Others []Explanation `json:"others,omitzero" doc:"With no from: the same for each source that has a route of its own for the number"`
}

// A ChosenRoute is a route as the configuration has it.
type ChosenRoute struct {
	Position int    `json:"position" doc:"Among the routes, from 1"`
	From     string `json:"from,omitzero"`
	Prefix   string `json:"prefix"`
	Strip    int    `json:"strip,omitzero"`
	Prepend  string `json:"prepend,omitzero"`
}

// A RouteEntry is one of a route's alternatives.
type RouteEntry struct {
	Name    string   `json:"name"`
	Kind    string   `json:"kind" enum:"trunk,peer,group,service,enum"`
	Detail  string   `json:"detail"`
	Targets []string `json:"targets,omitzero" doc:"ENUM's answers, or a group's members"`
}

// Drain is whether new calls are refused, and how many calls are left.
type Drain struct {
	Draining bool `json:"draining"`
	Calls    int  `json:"calls"`
}

type routeQuery struct {
	Number string `query:"number" required:"true" maxLength:"128"`
	From   string `query:"from" doc:"The trunk, peer or service that the call comes from"`
}

func (a *API) addRouting() {
	Handle(a, Operation{ID: "explain-route", Route: "GET /route", Access: ReadOnly, Summary: "Where a call would go, and why"},
		func(ctx context.Context, in *routeQuery) (*Reply[Explanation], error) {
			e, err := a.Gateway.Explain(ctx, plus(in.Number), in.From)
			if err != nil {
				return nil, huma.Error422UnprocessableEntity(err.Error())
			}
			return Answer(e, nil)
		})
	Handle(a, Operation{ID: "reload", Route: "POST /reload", Summary: "Read the configuration again; after an error, nothing has changed"},
		func(context.Context, *struct{}) (*struct{}, error) {
			if err := a.Gateway.Reload(); err != nil {
				return nil, huma.Error422UnprocessableEntity(err.Error())
			}
			return &struct{}{}, nil
		})
	Handle(a, Operation{ID: "get-drain", Route: "GET /drain", Access: ReadOnly, Summary: "How a drain is going"}, a.getDrain)
	Handle(a, Operation{ID: "drain", Route: "POST /drain", Summary: "Refuse new calls, and let the rest go on"}, a.setDrain(true))
	Handle(a, Operation{ID: "cancel-drain", Route: "DELETE /drain", Summary: "Take new calls again"}, a.setDrain(false))
}

func (a *API) getDrain(context.Context, *struct{}) (*Reply[Drain], error) {
	return Answer(Drain{a.Gateway.Draining(), a.Calls.WholeCalls()}, nil)
}

func (a *API) setDrain(on bool) func(context.Context, *struct{}) (*Reply[Drain], error) {
	return func(ctx context.Context, in *struct{}) (*Reply[Drain], error) {
		a.Gateway.Drain(on)
		return a.getDrain(ctx, in)
	}
}

package admin

import (
	"context"
	"net/http"

	"github.com/tandem-gw/tandem/internal/store"
)

// Tokens are in the order of their names.
type Tokens struct {
	Tokens []store.Token `json:"tokens"`
}

// A NewToken asks for one.
type NewToken struct {
	Name     string `json:"name"`
	ReadOnly bool   `json:"read_only,omitzero"`
}

// A Secret is a new token's. It cannot be had again.
type Secret struct {
	Name  string `json:"name"`
	Token string `json:"token"`
}

// An AuditPage has the newest entry first.
type AuditPage struct {
	Entries []store.AuditEntry `json:"entries"`
	Next    int64              `json:"next,omitzero" doc:"Give this as next for the following page"`
}

type oneToken struct {
	Name string `path:"name"`
}

type auditQuery struct {
	Next  int64 `query:"next" minimum:"0" doc:"From the page before"`
	Limit int   `query:"limit" minimum:"1" maximum:"1000" default:"100"`
}

func (a *API) addTokens() {
	Handle(a, Operation{ID: "list-tokens", Route: "GET /tokens", Access: ReadOnly, Summary: "The tokens, without their secrets"},
		func(context.Context, *struct{}) (*Reply[Tokens], error) { return Answer(Tokens{a.Store.Tokens()}, nil) })
	Handle(a, Operation{ID: "create-token", Route: "POST /tokens", Status: http.StatusCreated, Summary: "Make a token"},
		func(ctx context.Context, in *struct{ Body NewToken }) (*Reply[Secret], error) {
			if AuditSubject(ctx, in.Body.Name); in.Body.ReadOnly {
				AuditSubject(ctx, in.Body.Name+" (read-only)")
			}
			secret, err := a.Store.CreateToken(ctx, in.Body.Name, in.Body.ReadOnly)
			return Answer(Secret{in.Body.Name, secret}, err)
		})
	Handle(a, Operation{ID: "revoke-token", Route: "DELETE /tokens/{name}", Summary: "Revoke a token, and end its sessions"},
		func(ctx context.Context, in *oneToken) (*struct{}, error) {
			AuditSubject(ctx, in.Name)
			return &struct{}{}, a.Store.RevokeToken(ctx, in.Name)
		})
	Handle(a, Operation{ID: "list-audit", Route: "GET /audit", Access: ReadOnly, Summary: "The changes that were asked for"},
		func(ctx context.Context, in *auditQuery) (*Reply[AuditPage], error) {
			entries, err := a.Store.AuditLog(ctx, in.Next, in.Limit)
			page := AuditPage{Entries: entries}
			if len(entries) == in.Limit {
				page.Next = entries[len(entries)-1].ID
			}
			return Answer(page, err)
		})
}

package admin

import (
	"context"
	"encoding/json"
	"net/http"
	"path"
	"reflect"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"
)

// Prefix starts the path of every operation.
const Prefix = "/api/v1"

// features are the parts of the API. Each calls Handle for its operations.
var features = []func(*API){
	(*API).addDocument,
	(*API).addSessions,
	(*API).addStatus,
	(*API).addCircuits,
	(*API).addCalls,
	(*API).addRecords,
	(*API).addTraces,
	(*API).addRouting,
	(*API).addTokens,
	(*API).addSubscribers,
	(*API).addSelfService,
	(*API).addUploads,
	(*API).addGIN,
	(*API).addVoting,
	(*API).addNumbers,
}

// An API is the operations under Prefix, and what they work on.
type API struct {
	Options
	mux      *http.ServeMux
	huma     huma.API
	started  time.Time
	history  history
	sessions sessions
	signIns  Throttle
	saves    saves
}

func newAPI(opts Options) *API {
	a := &API{Options: opts, mux: http.NewServeMux(), started: time.Now(), saves: saves{of: map[string]int{}}}
	a.huma = humago.NewWithPrefix(a.mux, Prefix, huma.Config{
		OpenAPI: &huma.OpenAPI{
			OpenAPI: "3.1.0", Info: &huma.Info{Title: "Tandem", Version: "1"},
			Components: &huma.Components{
				Schemas:         huma.NewMapRegistry("#/components/schemas/", schemaName),
				SecuritySchemes: map[string]*huma.SecurityScheme{"token": {Type: "http", Scheme: "bearer"}},
			},
		},
		Formats: map[string]huma.Format{"application/json": boundedJSON, "json": boundedJSON}, DefaultFormat: "application/json",
		Transformers:                 []huma.Transformer{shortenError},
		RejectUnknownQueryParameters: true, // a misspelt filter would otherwise match everything
	})
	for _, add := range features {
		add(a)
	}
	a.mux.HandleFunc("/", a.noSuchOperation)
	return a
}

// schemaName keeps apart the types of one name from several packages, such as RecordParty and TraceParty.
func schemaName(t reflect.Type, hint string) string {
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	name, from := huma.DefaultSchemaNamer(t, hint), path.Base(t.PkgPath())
	if from == "admin" || !strings.Contains(t.PkgPath(), "/internal/") {
		return name
	}
	return strings.ToUpper(from[:1]) + from[1:] + name
}

func (a *API) addDocument() {
	Handle(a, Operation{ID: "get-openapi", Route: "GET /openapi.json", Access: ReadOnly, Summary: "This document", Produces: "application/json"},
		func(context.Context, *struct{}) (*huma.StreamResponse, error) {
			return Download("application/json", "", func(w *Stream) error { return json.NewEncoder(w).Encode(a.huma.OpenAPI()) })
		})
}

// noSuchOperation tells a stranger no more than any other path does.
func (a *API) noSuchOperation(w http.ResponseWriter, r *http.Request) {
	if _, known := a.authenticate(r); !known {
		demandToken(w)
		return
	}
	refuse(w, http.StatusNotFound, "there is no such operation: see "+Prefix+"/openapi.json for the paths and their methods")
}

// refuse answers with a problem (RFC 9457), as operations do.
func refuse(w http.ResponseWriter, status int, detail string) {
	w.Header().Set("Content-Type", "application/problem+json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(huma.NewError(status, detail)) // the client has gone
}

func demandToken(w http.ResponseWriter) {
	w.Header().Set("WWW-Authenticate", `Bearer realm="tandem"`)
	refuse(w, http.StatusUnauthorized, "this needs a valid token, as Authorization: Bearer TOKEN; the first is in admin.token in data_dir")
}

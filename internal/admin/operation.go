package admin

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/tandem-gw/tandem/internal/record"
	"github.com/tandem-gw/tandem/internal/store"
	"github.com/tandem-gw/tandem/internal/trace"
)

const (
	defaultMaxBody = 64 << 10
	// uploadTime is what a request gets whose operation allows more than defaultMaxBody.
	uploadTime = 10 * time.Minute
)

// Access says who may use an operation.
type Access uint8

// The kinds of access.
const (
	Full     Access = iota // a token that is not read-only
	ReadOnly               // any token
	Public                 // anyone: it is a public page, or has a sign-in of its own
)

// An Operation is one method on one path. Unless the method is GET it is a change, and is audited: always
// if a token asked for it, and otherwise if it succeeded.
type Operation struct {
	ID      string // such as block-circuits; it is also the action in the audit log
	Route   string // such as "POST /trunks/{trunk}/block", below Prefix
	Summary string
	Access  Access
	// MaxBody bounds the request's body, in octets. Zero is 64 KiB.
	MaxBody int64
	// Status is that of success. Zero is 200, or 204 for an output with no body.
	Status int
	// Consumes and Produces are the media types of an upload and of a Download, for the OpenAPI document.
	Consumes, Produces string
	// Unaudited is for a public change that anyone may make any number of times.
	Unaudited bool
	// ForOperators lets in the tokens that a table of numbers ties to an operator, which may use nothing else.
	ForOperators bool
	// SignedIn, if set, keeps strangers from a public operation before its body is read. It says who is
	// asking, so that nobody sends many bodies at once, and gives nothing for a stranger.
	SignedIn func(*http.Request) string
}

// Handle adds an operation. Call it from a function that is listed in features:
//
//	Handle(a, Operation{ID: "get-poll", Route: "GET /polls/{name}", Access: ReadOnly, Summary: "A poll's totals"},
//		func(ctx context.Context, in *struct{ Name string `path:"name"` }) (*Reply[Poll], error) {
//			poll, err := ServiceNamed[*voting.Service](a, in.Name)
//			if err != nil {
//				return nil, err
//			}
//			return Answer(poll.Totals(ctx))
//		})
//
// The input and the output are huma's: a field Body is JSON, and others have the tags path, query, header
// or cookie. For an output with nothing in it, use struct{}; for a file or a page, Download. For an upload,
// have no field Body, and read Request(ctx).Body.
//
// To choose the status of a failure, return huma.Error422UnprocessableEntity or the like. The store's
// errors and a body over the limit get theirs by themselves. Any other error is logged, and gives 500.
func Handle[I, O any](a *API, op Operation, handler func(context.Context, *I) (*O, error)) {
	op.MaxBody = cmp.Or(op.MaxBody, defaultMaxBody)
	described := op.describe()
	described.Middlewares = huma.Middlewares{func(ctx huma.Context, next func(huma.Context)) { a.admit(op, ctx, next) }}
	if op.SignedIn != nil {
		described.Middlewares = slices.Insert(described.Middlewares, 0, a.forSignedIn(op))
	}
	huma.Register(a.huma, described, func(ctx context.Context, in *I) (*O, error) {
		out, err := handler(ctx, in)
		if err != nil {
			return nil, visitOf(ctx).fail(err)
		}
		return out, nil
	})
}

func (op Operation) describe() huma.Operation {
	method, path, _ := strings.Cut(op.Route, " ")
	d := huma.Operation{
		OperationID: op.ID, Method: method, Path: path, Summary: op.Summary, DefaultStatus: op.Status,
		MaxBodyBytes: op.MaxBody + 1, BodyReadTimeout: op.readTime(), // huma refuses a body that reaches its limit
	}
	if op.Access != Public {
		d.Security = []map[string][]string{{"token": {}}}
	}
	if op.Access == Full {
		d.Description = "A read-only token gets 403."
	}
	if op.Consumes != "" {
		d.RequestBody = &huma.RequestBody{Content: map[string]*huma.MediaType{op.Consumes: {}}}
	}
	if op.Produces != "" {
		d.Responses = map[string]*huma.Response{"200": {Description: "OK", Content: map[string]*huma.MediaType{op.Produces: {}}}}
	}
	return d
}

func (op Operation) readTime() time.Duration {
	if op.MaxBody > defaultMaxBody {
		return uploadTime
	}
	return patience
}

// A Reply is an output that is only a JSON body.
type Reply[T any] struct{ Body T }

// Answer makes a handler's results from a body and an error.
func Answer[T any](body T, err error) (*Reply[T], error) { return &Reply[T]{body}, err }

// ServiceNamed returns a hosted service, or a 404 if none of that type has the name.
func ServiceNamed[T any](a *API, name string) (T, error) {
	service, ok := a.Services[name].(T)
	if !ok {
		return service, huma.Error404NotFound("there is no service " + strconv.Quote(name) + " of this type")
	}
	return service, nil
}

// A visit is one request to an operation.
type visit struct {
	api     *API
	request *http.Request
	token   store.Token
	audit   store.AuditEntry
}

type visitKey struct{}

func visitOf(ctx context.Context) *visit {
	v, _ := ctx.Value(visitKey{}).(*visit)
	return v
}

// Request returns the one that a handler is serving. Its body ends in an error beyond MaxBody.
func Request(ctx context.Context) *http.Request { return visitOf(ctx).request }

// AuditSubject says what a change is made to, where the path alone does not.
func AuditSubject(ctx context.Context, subject string) { visitOf(ctx).audit.Subject = subject }

// AuditActor says who makes a change, in a public operation that has a sign-in of its own.
func AuditActor(ctx context.Context, name string) { visitOf(ctx).audit.Token = name }

func (a *API) forSignedIn(op Operation) func(huma.Context, func(huma.Context)) {
	return func(ctx huma.Context, next func(huma.Context)) {
		r, w := humago.Unwrap(ctx)
		switch who := op.SignedIn(r); {
		case who == "":
			refuse(w, http.StatusUnauthorized, "sign in first")
		case !a.saves.begin(who):
			refuse(w, http.StatusTooManyRequests, "too much is being saved at once: try again shortly")
		default:
			defer a.saves.end(who)
			next(ctx)
		}
	}
}

// admit runs an operation for those who may use it, within its limits, and audits it.
func (a *API) admit(op Operation, ctx huma.Context, next func(huma.Context)) {
	r, w := humago.Unwrap(ctx)
	w.Header().Set("Cache-Control", "no-store")
	v := &visit{api: a, request: r, audit: store.AuditEntry{Token: "(public)", Action: op.ID, Subject: strings.TrimPrefix(r.URL.Path, Prefix)}}
	if op.Access != Public {
		var known bool
		if v.token, known = a.authenticate(r); !known {
			demandToken(w)
			return
		}
		v.audit.Token = v.token.Name
	}
	status := http.StatusForbidden
	switch {
	case op.Access == Full && v.token.ReadOnly:
		refuse(w, status, "token "+strconv.Quote(v.token.Name)+" is read-only: use a full one")
	case !op.ForOperators && v.token.Operator:
		refuse(w, status, "token "+strconv.Quote(v.token.Name)+" is an operator's, and reaches only a table of numbers that lists it")
	default:
		r.Body = http.MaxBytesReader(w, r.Body, op.MaxBody)
		if op.MaxBody > defaultMaxBody {
			// A connection that has failed fails the operation too.
			connection, deadline := http.NewResponseController(w), time.Now().Add(uploadTime)
			_, _ = connection.SetReadDeadline(deadline), connection.SetWriteDeadline(deadline.Add(patience))
		}
		next(huma.WithValue(ctx, visitKey{}, v))
		status = cmp.Or(ctx.Status(), http.StatusOK)
	}
	if a.Store != nil && op.audits(status) {
		v.audit.Outcome = outcome(status, v.audit.Outcome)
		a.audit(r.Context(), v.audit)
	}
}

// audit lets the response go ahead of its entry if the database hangs. The store's own deadline ends the
// write.
func (a *API) audit(ctx context.Context, e store.AuditEntry) {
	const wait = time.Second
	written := make(chan struct{})
	go func() {
		defer close(written)
		_ = a.Store.Audit(ctx, e) // it is in the log all the same
	}()
	select {
	case <-written:
	case <-time.After(wait):
	}
}

func (op Operation) audits(status int) bool {
	return !strings.HasPrefix(op.Route, "GET ") && !op.Unaudited && (op.Access != Public || status < http.StatusBadRequest)
}

func outcome(status int, reason string) string {
	if status < http.StatusBadRequest {
		return "ok"
	}
	return strconv.Itoa(status) + " " + cmp.Or(reason, http.StatusText(status))
}

var statuses = map[error]int{
	store.ErrNotFound: http.StatusNotFound, store.ErrAway: http.StatusServiceUnavailable, store.ErrTokenRefused: http.StatusUnprocessableEntity,
	record.ErrBadSearch: http.StatusUnprocessableEntity, context.Canceled: http.StatusServiceUnavailable,
	trace.ErrOff: http.StatusConflict, trace.ErrUnknownCall: http.StatusNotFound,
	trace.ErrBadNumber: http.StatusUnprocessableEntity, trace.ErrTooManyFollowers: http.StatusTooManyRequests,
}

// fail gives an error its status.
func (v *visit) fail(err error) error {
	v.audit.Outcome = err.Error()
	if _, chosen := errors.AsType[huma.StatusError](err); chosen {
		return err
	}
	if large, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return huma.NewError(http.StatusRequestEntityTooLarge, "the body is above the limit of "+strconv.FormatInt(large.Limit, 10)+" octets")
	}
	if errors.Is(err, context.DeadlineExceeded) {
		return huma.Error503ServiceUnavailable("there was no answer in time, as when the database hangs: see the alarms, and try again")
	}
	for known, status := range statuses {
		if !errors.Is(err, known) {
			continue
		}
		if v.token.Name == "" { // a stranger is not told where the database is
			err = known
		}
		return huma.NewError(status, err.Error())
	}
	v.api.Log.Error("an operation of the API failed", "operation", v.audit.Action, "error", err)
	return huma.Error500InternalServerError("this failed in the gateway, whose log says why")
}

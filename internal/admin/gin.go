package admin

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/service"
	"github.com/tandem-gw/tandem/internal/service/gin"
	"github.com/tandem-gw/tandem/internal/service/voting"
	"github.com/tandem-gw/tandem/internal/sipua"
)

type ginPath struct {
	Service string `path:"name"`
}

type wsdlQuery struct {
	Service string `path:"name"`
	WSDL    string `query:"wsdl" doc:"SOAP's tools add it; it changes nothing"`
}

func (a *API) addGIN() {
	Handle(a, Operation{ID: "get-gin-wsdl", Route: "GET /services/{name}/gin", Access: Public, Produces: "text/xml", Summary: "GIN's WSDL"},
		func(ctx context.Context, _ *wsdlQuery) (*huma.StreamResponse, error) {
			r := Request(ctx)
			address := url.URL{Scheme: "http", Host: r.Host, Path: r.URL.Path}
			if r.TLS != nil {
				address.Scheme = "https"
			}
			return respond(http.StatusOK, gin.SOAP{}, []byte(gin.WSDL(address.String())), "")
		})
	Handle(a, Operation{
		ID: "ask-gin", Route: "POST /services/{name}/gin", Access: ReadOnly, Unaudited: true, Consumes: "application/json", Produces: "application/json",
		Summary: "Ask a hosted service about a call, as GIN in JSON, or with text/xml in SOAP. A vote needs a full token.",
	}, a.askGIN)
	Handle(a, Operation{ID: "get-web-service", Route: "GET /services/{name}/web", Access: ReadOnly, Summary: "How a GIN web service has fared"},
		func(_ context.Context, in *ginPath) (*Reply[gin.Status], error) {
			s, err := ServiceNamed[*gin.Service](a, in.Service)
			if err != nil {
				return nil, err
			}
			return Answer(s.Status(), nil)
		})
}

func (a *API) askGIN(ctx context.Context, in *ginPath) (*huma.StreamResponse, error) {
	var format gin.Format = gin.JSON{}
	if strings.Contains(strings.ToLower(Request(ctx).Header.Get("Content-Type")), "xml") {
		format = gin.SOAP{}
	}
	graph, err := a.graph(ctx, in.Service, format)
	if err == nil {
		return respond(http.StatusOK, format, format.AppendResponse(nil, graph.Elements), graph.Reason)
	}
	soap, isSOAP := format.(gin.SOAP)
	if !isSOAP {
		return nil, err
	}
	code, err := "Client", visitOf(ctx).fail(err)
	if failure, ok := errors.AsType[huma.StatusError](err); ok && failure.GetStatus() >= http.StatusInternalServerError {
		code = "Server"
	}
	return respond(http.StatusInternalServerError, soap, soap.AppendFault(nil, code, err), "") // SOAP 1.1's status for every fault
}

func respond(status int, format gin.Format, body []byte, reason string) (*huma.StreamResponse, error) {
	return Download(format.ContentType(), "", func(w *Stream) error {
		if reason != "" {
			w.Header().Set("Tandem-Reason", reason)
		}
		w.WriteHeader(status)
		_, err := w.Write(body)
		return err
	})
}

func (a *API) graph(ctx context.Context, name string, format gin.Format) (none service.Graph, err error) {
	s, ok := a.Services[name].(service.Grapher)
	if !ok {
		return none, huma.Error404NotFound("there is no hosted service " + strconv.Quote(name) + " that can be asked as GIN")
	}
	if _, votes := s.(*voting.Service); votes && visitOf(ctx).token.ReadOnly {
		return none, huma.Error403Forbidden("this request is a vote, and the token is read-only: use a full one")
	}
	body, err := io.ReadAll(Request(ctx).Body)
	if err != nil {
		return none, err
	}
	request, err := format.ParseRequest(body)
	if err != nil {
		return none, huma.Error400BadRequest(err.Error())
	}
	q, ok := a.question(s, request)
	if !ok {
		return none, huma.Error422UnprocessableEntity("called is " + strconv.Quote(request.Called) + ": give a number, a tel: URI, or a SIP address of this service")
	}
	return s.Graph(ctx, q)
}

// question believes the caller that it is given, since the request has a token.
func (a *API) question(s service.Grapher, r gin.Request) (q service.Question, ok bool) {
	if number, isNumber := a.Number(r.Caller); isNumber {
		q.Caller.Number = number
	} else if sipua.User(r.Caller) != "anonymous" {
		q.Address = r.Caller
	}
	q.Caller.Verified = q.Caller.Digits != "" || q.Address != ""
	q.Caller.Withheld = !q.Caller.Verified
	q.Called, ok = a.Number(r.Called)
	if claimant, claims := s.(call.Claimant); claims && !ok {
		q.Name = strings.ToLower(sipua.User(r.Called))
		q.Called, ok = claimant.Claim(q.Name)
	}
	return q, ok
}

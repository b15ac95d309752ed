package admin

import (
	"context"
	"net/http"
	"net/url"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/tandem-gw/tandem/internal/service/subscriber"
)

const subscriberCookie = "tandem_subscriber"

// selfService is what subscribers may do for themselves. No path has a number in it: whom a request is
// about comes from its session alone.
type selfService struct {
	*API
	// These are apart from the operator's, so that subscribers cannot crowd the operator out.
	sessions sessions
	signIns  Throttle
}

// A SubscriberSignIn asks for a subscriber's session.
type SubscriberSignIn struct {
	User     string `json:"user" doc:"The number or the name"`
	Password string `json:"password"`
}

// OwnPath names a service. It is exported only so that huma sees it where it is embedded.
type OwnPath struct {
	Service string `path:"name"`
}

type cookieReply struct {
	Cookie http.Cookie `header:"Set-Cookie"`
}

func (a *API) addSelfService() {
	s := &selfService{API: a}
	known := func(r *http.Request) string { return s.sessions.secret(subscriberSession(r)) }
	const me = " /services/{name}/me"
	Handle(a, Operation{ID: "subscriber-sign-in", Route: "POST" + me + "/session", Access: Public, MaxBody: 1 << 10, Summary: "Sign in as a subscriber"}, s.signIn)
	Handle(a, Operation{ID: "subscriber-sign-out", Route: "DELETE" + me + "/session", Access: Public, Unaudited: true, Summary: "End a subscriber's session"},
		func(ctx context.Context, in *OwnPath) (*cookieReply, error) {
			s.sessions.end(subscriberSession(Request(ctx)))
			return in.cookie(ctx, "", -1), nil
		})
	Handle(a, Operation{ID: "get-own-rules", Route: "GET" + me, Access: Public, Summary: "The phones and rules of the subscriber who is signed in"},
		func(ctx context.Context, in *OwnPath) (*Reply[Subscriber], error) { return s.signedIn(ctx, *in).show() })
	Handle(a, Operation{ID: "put-own-rules", Route: "PUT" + me + "/rules", Access: Public, SignedIn: known, MaxBody: maxRules, Summary: "Replace one's own rules"},
		func(ctx context.Context, in *struct {
			OwnPath
			Body subscriber.Rules
		}) (*Reply[Subscriber], error) {
			return s.signedIn(ctx, in.OwnPath).setRules(ctx, in.Body)
		})
	Handle(a, Operation{ID: "list-own-sections", Route: "GET" + me + "/sections", Access: Public, Summary: "The forms of one's own features"},
		func(ctx context.Context, in *OwnPath) (*Reply[SubscriberSections], error) {
			return s.signedIn(ctx, *in).sections(ctx)
		})
	Handle(a, Operation{ID: "put-own-section", Route: "PUT" + me + "/sections/{section}", Access: Public, SignedIn: known, MaxBody: subscriber.MaxForm, Summary: "Save one of those forms"},
		func(ctx context.Context, in *struct {
			OwnPath
			Section string `path:"section"`
			Body    SectionValues
		}) (*Reply[SubscriberSections], error) {
			return s.signedIn(ctx, in.OwnPath).saveSection(ctx, in.Section, in.Body)
		})
}

func (s *selfService) signIn(ctx context.Context, in *struct {
	OwnPath
	Body SubscriberSignIn
}) (*cookieReply, error) {
	service, err := ServiceNamed[*subscriber.Service](s.API, in.Service)
	if err != nil {
		return nil, err
	}
	var sub *subscriber.Subscriber
	known, err := s.signIns.Try(ctx, func() bool {
		sub = service.SignIn(ctx, in.Body.User, in.Body.Password)
		return sub != nil
	})
	if err != nil {
		return nil, err
	}
	if !known {
		return nil, huma.Error401Unauthorized("the number, name or password is wrong")
	}
	AuditActor(ctx, "subscriber "+sub.Number.String())
	AuditSubject(ctx, "from "+Request(ctx).RemoteAddr)
	return in.cookie(ctx, s.sessions.begin(sub.Number.String()+" "+sub.Stamp()), int(sessionLife.Seconds())), nil
}

// signedIn finds nobody once the password has changed, nor in another service: the stamp differs.
func (s *selfService) signedIn(ctx context.Context, at OwnPath) person {
	number, stamp, open := strings.Cut(s.sessions.secret(subscriberSession(Request(ctx))), " ")
	p := s.personAt(SubscriberPath{at.Service, number})
	if !open || p.err != nil || p.Stamp() != stamp {
		return person{err: huma.Error401Unauthorized("sign in first")}
	}
	AuditActor(ctx, "subscriber "+number)
	return p
}

func subscriberSession(r *http.Request) string {
	if c, err := r.Cookie(subscriberCookie); err == nil {
		return c.Value
	}
	return ""
}

func (at OwnPath) cookie(ctx context.Context, id string, seconds int) *cookieReply {
	c := cookie(ctx, id, seconds)
	c.Name, c.Path = subscriberCookie, Prefix+"/services/"+url.PathEscape(at.Service)+"/me"
	return &cookieReply{c}
}

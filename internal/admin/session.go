package admin

import (
	"context"
	"crypto/rand"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/tandem-gw/tandem/internal/store"
)

const (
	sessionCookie = "tandem_session"
	sessionLife   = 12 * time.Hour
	// maxSessions bounds those of one token. A further one ends its oldest.
	maxSessions = 64
)

// A session stands for a token in a browser, so that no script there need keep one.
type session struct {
	secret string // checked at each request, so that revoking the token ends the session
	ends   time.Time
}

type sessions struct {
	mu   sync.Mutex
	open map[string]session
}

func (s *sessions) begin(secret string) (id string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.open == nil {
		s.open = map[string]session{}
	}
	count, oldest := 0, ""
	for id, other := range s.open {
		if time.Now().After(other.ends) {
			delete(s.open, id)
		} else if other.secret == secret {
			if count++; oldest == "" || other.ends.Before(s.open[oldest].ends) {
				oldest = id
			}
		}
	}
	if count >= maxSessions {
		delete(s.open, oldest)
	}
	id = rand.Text()
	s.open[id] = session{secret, time.Now().Add(sessionLife)}
	return id
}

func (s *sessions) secret(id string) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	if found := s.open[id]; time.Now().Before(found.ends) {
		return found.secret
	}
	return ""
}

func (s *sessions) end(id string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.open, id)
}

// authenticate finds a request's token, from its Authorization or else from its session.
func (a *API) authenticate(r *http.Request) (store.Token, bool) {
	if scheme, secret, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		return a.token(secret)
	}
	return a.token(a.sessions.secret(sessionOf(r)))
}

func (a *API) token(secret string) (store.Token, bool) {
	if a.Store == nil {
		return store.Token{}, false
	}
	return a.Store.Authenticate(strings.TrimSpace(secret))
}

func sessionOf(r *http.Request) string {
	if cookie, err := r.Cookie(sessionCookie); err == nil {
		return cookie.Value
	}
	return ""
}

// A SignIn asks for a session.
type SignIn struct {
	Token string `json:"token"`
}

type sessionReply struct {
	Cookie http.Cookie `header:"Set-Cookie"`
	Body   store.Token
}

func (a *API) addSessions() {
	Handle(a, Operation{ID: "sign-in", Route: "POST /session", Access: Public, MaxBody: 1 << 10, Summary: "Turn a token into a session cookie"}, a.signIn)
	Handle(a, Operation{ID: "sign-out", Route: "DELETE /session", Access: ReadOnly, Summary: "End the session"}, a.signOut)
	Handle(a, Operation{ID: "get-session", Route: "GET /session", Access: ReadOnly, Summary: "The token in use"},
		func(ctx context.Context, _ *struct{}) (*Reply[store.Token], error) {
			return Answer(visitOf(ctx).token, nil)
		})
}

func (a *API) signIn(ctx context.Context, in *struct{ Body SignIn }) (*sessionReply, error) {
	var token store.Token
	known, err := a.signIns.Try(ctx, func() (known bool) {
		token, known = a.token(in.Body.Token)
		return known
	})
	if err != nil {
		return nil, err
	}
	if !known {
		return nil, huma.Error401Unauthorized("that is not a valid token; the first is in admin.token in data_dir")
	}
	AuditActor(ctx, token.Name)
	AuditSubject(ctx, "from "+Request(ctx).RemoteAddr)
	return &sessionReply{cookie(ctx, a.sessions.begin(strings.TrimSpace(in.Body.Token)), int(sessionLife.Seconds())), token}, nil
}

func (a *API) signOut(ctx context.Context, _ *struct{}) (*sessionReply, error) {
	a.sessions.end(sessionOf(Request(ctx)))
	return &sessionReply{cookie(ctx, "", -1), visitOf(ctx).token}, nil
}

// cookie is Secure behind a proxy that ends TLS too, which the page's origin shows.
func cookie(ctx context.Context, id string, seconds int) http.Cookie {
	r := Request(ctx)
	return http.Cookie{
		Name: sessionCookie, Value: id, Path: Prefix, MaxAge: seconds, HttpOnly: true, SameSite: http.SameSiteStrictMode,
		Secure: r.TLS != nil || strings.HasPrefix(r.Header.Get("Origin"), "https:"),
	}
}

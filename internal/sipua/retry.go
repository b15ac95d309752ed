package sipua

import (
	"bytes"
	"io"
	"iter"
	"slices"
	"strings"

	"github.com/icholy/digest"
)

// maxRetries bounds how often one request is sent anew, and how many realms it has credentials for.
const maxRetries = 4

// An Account is a user name and its password, for digest authentication.
type Account struct{ Username, Password string }

// retries is what one request has learnt from its refusals.
type retries struct {
	count      int
	challenges []challenge
}

type challenge struct {
	*digest.Challenge
	header string // that answers it
	uses   int
}

// send sends a request that has no rules of its own, and again if it is challenged. Done may be nil,
// and takes the final response.
func (s *Session) send(d *dialog, method Method, c Content, done func(*Message)) {
	s.resend(d, method, c, retries{}, done)
}

func (s *Session) resend(d *dialog, method Method, c Content, retries retries, done func(*Message)) {
	s.moved()
	r := d.request(s.agent, method)
	s.agent.start(r, c.with(retries.sign(s.policy.Account, r, c)...), d.flow, func(m *Message) {
		switch {
		case !m.Status.final():
		case s.cure(&retries, m):
			s.resend(d, method, c, retries, done)
		case done != nil:
			done(m)
		}
	})
}

// cure learns from a refusal, and reports whether the request should be sent anew.
func (s *Session) cure(r *retries, refusal *Message) bool {
	if r.count++; r.count > maxRetries {
		return false
	}
	switch refusal.Status {
	case Unauthorized, ProxyUnauthorized:
		// A proxy that has forked may gather both kinds in one response.
		proxy := r.learn(refusal.each("Proxy-Authenticate"), "Proxy-Authorization")
		server := r.learn(refusal.each("WWW-Authenticate"), "Authorization")
		return (proxy || server) && s.policy.Account != Account{}
	case IntervalTooSmall:
		return s.expiry.lengthen(refusal)
	default:
		return false
	}
}

// learn keeps each realm's first challenge that we can meet, and reports whether any is news. A realm
// that challenges again has refused the password, unless it says that the nonce was stale.
func (r *retries) learn(values iter.Seq[string], header string) bool {
	var realms []string
	for value := range values {
		c := parseChallenge(value)
		if c == nil || slices.Contains(realms, c.Realm) {
			continue
		}
		switch i := slices.IndexFunc(r.challenges, func(old challenge) bool { return old.header == header && old.Realm == c.Realm }); {
		case i < 0 && len(r.challenges) < maxRetries:
			r.challenges = append(r.challenges, challenge{Challenge: c, header: header})
		case i >= 0 && c.Stale:
			r.challenges[i] = challenge{Challenge: c, header: header}
		default:
			continue
		}
		realms = append(realms, c.Realm)
	}
	return len(realms) > 0
}

// parseChallenge returns nil for one that we cannot meet.
func parseChallenge(value string) *digest.Challenge {
	c, err := digest.ParseChallenge(untabbed(value))
	if err != nil {
		return nil
	}
	for i, qop := range c.QOP {
		c.QOP[i] = strings.TrimSpace(qop)
	}
	if !digest.CanDigest(c) {
		return nil
	}
	return c
}

// untabbed is for the digest parser, to which only a space is white.
func untabbed(value string) string { return strings.ReplaceAll(value, "\t", " ") }

// sign returns a request's credentials for every challenge so far.
func (r *retries) sign(account Account, request request, c Content) []Header {
	var headers []Header
	for i := range r.challenges {
		challenge := &r.challenges[i]
		challenge.uses++
		credentials, err := digest.Digest(challenge.Challenge, digest.Options{
			Method: string(request.method), URI: request.uri, Count: challenge.uses,
			Username: account.Username, Password: account.Password,
			GetBody: func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(c.Body)), nil },
		})
		if err == nil {
			headers = append(headers, Header{challenge.header, credentials.String()})
		}
	}
	return headers
}

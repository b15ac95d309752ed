package sipua

import (
	"cmp"
	"net/netip"
	"strings"
	"time"

	"github.com/icholy/digest"
)

const (
	maxGuesses  = 10 // at one user's password, from one address, in a guessWindow
	guessWindow = time.Minute
	// maxGuessers bounds those that are counted. Further ones share one allowance for each user.
	maxGuessers = 1 << 16
)

type guesser struct {
	from netip.Prefix
	user string
}

// Username returns the one in a request's credentials, which are not checked.
func (g *Guard) Username(request *Message) string {
	if c := g.credentials(request); c != nil {
		return c.Username
	}
	return ""
}

// VerifyHashed is Verify for a user whose password is kept only as hashes. The function gives nothing if
// the user is unknown.
func (g *Guard) VerifyHashed(request *Message, hashOf func(algorithm string) string) Verdict {
	c := g.credentials(request)
	if c == nil {
		return Anonymous
	}
	hash := hashOf(cmp.Or(strings.ToUpper(c.Algorithm), string(MD5)))
	return g.judge(request, c, digest.Options{A1: hash}, hash != "")
}

// judge checks the nonce first, so that a guess must come from a real address, and limits the guesses.
func (g *Guard) judge(request *Message, c *digest.Credentials, secret digest.Options, known bool) Verdict {
	from := request.Flow.Remote.Addr()
	s, ours := g.open(c.Nonce, from)
	if !ours || time.Since(g.epoch)-s.issued > nonceLifetime {
		return Stale
	}
	right := g.proves(c, request.Method, secret)
	network, _ := from.Prefix(min(from.BitLen(), 64))
	switch {
	case !known || !g.guess(guesser{network, c.Username}, right):
		return Wrong
	case !g.spend(s, c):
		return Stale
	default:
		return Authentic
	}
}

// guess counts one that is wrong, and reports whether it is right and was allowed.
func (g *Guard) guess(by guesser, right bool) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	if time.Since(g.guessesBegan) >= guessWindow {
		g.guesses, g.guessesBegan = map[guesser]int{}, time.Now()
	}
	if g.guesses[by] == 0 && len(g.guesses) >= maxGuessers {
		by.from = netip.Prefix{}
	}
	if !right {
		by.user = strings.Clone(by.user) // it is part of a header of any size
		g.guesses[by]++
	}
	return right && g.guesses[by] < maxGuesses
}

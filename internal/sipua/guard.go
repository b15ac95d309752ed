package sipua

import (
	"cmp"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/icholy/digest"
)

const (
	nonceLifetime = time.Minute
	// maxNonces bounds the used nonces that are remembered. When it is reached they are forgotten, and
	// every nonce issued so far is stale.
	maxNonces = 1 << 17
)

// An Algorithm is the hash function of a digest.
type Algorithm string

// The algorithms that a Guard can offer.
const (
	MD5    Algorithm = "MD5"
	SHA256 Algorithm = "SHA-256"
)

// A Verdict is what a request's credentials are worth.
type Verdict uint8

// The verdicts.
const (
	Anonymous Verdict = iota // it has none for our realm
	Wrong                    // the user is unknown, or the password wrong
	Stale                    // they are right, but the nonce is old, used or not ours
	Authentic
)

// A Guard is the server's side of digest authentication. A challenge leaves no state, so only somebody
// who has a password can make it remember anything. Any goroutine may use it.
type Guard struct {
	realm      string
	algorithms []Algorithm
	key        string
	epoch      time.Time

	mu           sync.Mutex
	used, before map[stamp]int // the highest count of each nonce, in this lifetime and the last
	turned       time.Duration // when used was begun
	oldest       uint64        // the last of the nonces that had to be forgotten
	serial       uint64
	guesses      map[guesser]int
	guessesBegan time.Time
}

// A stamp tells one nonce from another.
type stamp struct {
	issued time.Duration // since the epoch
	serial uint64
}

// NewGuard returns a guard that offers these algorithms, in this order, and accepts no other.
func NewGuard(realm string, algorithms []Algorithm) *Guard {
	return &Guard{realm: realm, algorithms: algorithms, key: rand.Text(), epoch: time.Now(), used: map[stamp]int{}}
}

// Challenge returns the content of a 401.
func (g *Guard) Challenge(request *Message, stale bool) Content {
	g.mu.Lock()
	g.serial++
	s := stamp{time.Since(g.epoch), g.serial}
	g.mu.Unlock()
	nonce := g.nonce(s, request.Flow.Remote.Addr())
	var c Content
	for _, algorithm := range g.algorithms {
		challenge := digest.Challenge{Realm: g.realm, Nonce: nonce, Stale: stale, Algorithm: string(algorithm), QOP: []string{"auth"}}
		c.Headers = append(c.Headers, Header{"WWW-Authenticate", challenge.String()})
	}
	return c
}

// nonce seals a stamp for the one address that may use it.
func (g *Guard) nonce(s stamp, to netip.Addr) string {
	plain := binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, uint64(s.issued)), s.serial)
	seal := hmac.New(sha256.New, []byte(g.key))
	seal.Write(plain)
	seal.Write(to.AsSlice())
	return hex.EncodeToString(seal.Sum(plain)[:32])
}

// open reports false for a nonce that we did not give to this address.
func (g *Guard) open(nonce string, from netip.Addr) (stamp, bool) {
	plain, err := hex.DecodeString(nonce)
	if err != nil || len(plain) < 16 {
		return stamp{}, false
	}
	s := stamp{time.Duration(binary.BigEndian.Uint64(plain)), binary.BigEndian.Uint64(plain[8:])}
	return s, hmac.Equal([]byte(nonce), []byte(g.nonce(s, from)))
}

// Verify checks a request's credentials, and returns the user that they name. An unknown user takes
// as long as a wrong password.
func (g *Guard) Verify(request *Message, passwordOf func(username string) (string, bool)) (string, Verdict) {
	c := g.credentials(request)
	if c == nil {
		return "", Anonymous
	}
	password, known := passwordOf(c.Username)
	return c.Username, g.judge(request, c, digest.Options{Password: password}, known)
}

func (g *Guard) credentials(request *Message) *digest.Credentials {
	for value := range request.each("Authorization") {
		if c, err := digest.ParseCredentials(untabbed(value)); err == nil && c.Realm == g.realm {
			return c
		}
	}
	return nil
}

// proves takes the URI from the credentials, since a proxy may have changed the request's. The secret
// is a password or its hash.
func (g *Guard) proves(c *digest.Credentials, method Method, secret digest.Options) bool {
	challenge := &digest.Challenge{Realm: g.realm, Nonce: c.Nonce, Algorithm: c.Algorithm}
	if c.QOP != "" {
		challenge.QOP = []string{"auth"}
	}
	want, err := digest.Digest(challenge, digest.Options{
		Method: string(method), URI: c.URI, Count: c.Nc, Cnonce: c.Cnonce, Username: c.Username, Password: secret.Password, A1: secret.A1,
	})
	offered := slices.Contains(g.algorithms, cmp.Or(Algorithm(strings.ToUpper(c.Algorithm)), MD5))
	return err == nil && offered && hmac.Equal([]byte(want.Response), []byte(strings.ToLower(c.Response)))
}

// spend reports whether a nonce is fresh, and its count higher than any before. Without qop the count
// is not signed, so such a nonce serves once.
func (g *Guard) spend(s stamp, c *digest.Credentials) bool {
	count := 1
	if c.QOP != "" {
		count = max(c.Nc, 1)
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	now := time.Since(g.epoch)
	if now-g.turned > nonceLifetime {
		g.used, g.before, g.turned = map[stamp]int{}, g.used, now
	}
	if now-s.issued > nonceLifetime || s.serial <= g.oldest || count <= max(g.used[s], g.before[s]) {
		return false
	}
	if g.used[s] = count; len(g.used) >= maxNonces {
		g.used, g.before, g.oldest = map[stamp]int{}, nil, g.serial
	}
	return true
}

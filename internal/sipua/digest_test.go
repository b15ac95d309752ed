package sipua

import (
	"crypto/md5"
	"crypto/sha256"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

var alice = Account{"alice", "open sesame"}

func field(header, name string) string {
	match := regexp.MustCompile(`[ ,]` + name + `="?([^",]*)`).FindStringSubmatch(header)
	return append(match, "", "")[1]
}

// proof works a response out from a header's fields, without the library.
func proof(header string, method Method, password string) string {
	hash := func(parts ...string) string {
		if text := []byte(strings.Join(parts, ":")); field(header, "algorithm") == "SHA-256" {
			return fmt.Sprintf("%x", sha256.Sum256(text))
		}
		return fmt.Sprintf("%x", md5.Sum([]byte(strings.Join(parts, ":"))))
	}
	secret, request := hash(field(header, "username"), field(header, "realm"), password), hash(string(method), field(header, "uri"))
	if field(header, "qop") == "" {
		return hash(secret, field(header, "nonce"), request)
	}
	return hash(secret, field(header, "nonce"), field(header, "nc"), field(header, "cnonce"), "auth", request)
}

func (l *lab) signed(p packet, name, nonce, count string) {
	l.Helper()
	h := p.Header(name)
	if field(h, "response") != proof(h, p.Method, alice.Password) || field(h, "nonce") != nonce || field(h, "nc") != count || field(h, "uri") != p.URI {
		l.Errorf("want %s for nonce %s, count %q in\n%s", name, nonce, count, p.text)
	}
}

// challenged refuses an INVITE, and returns the next.
func (l *lab) challenged(invite packet, status Status, headers ...string) packet {
	l.Helper()
	l.reply(invite, status, "peer", headers...)
	l.expect("ACK")
	return l.expect("INVITE")
}

func TestChallengesOfProxyAndServerAreMet(t *testing.T) {
	l := newLab(t, UDP)
	l.policy.Account = alice
	invite := l.challenged(l.dial(), 407, "Proxy-Authenticate: Digest realm=\"edge\",\tnonce=\"p\", qop=\"auth-int, auth\"")
	l.signed(invite, "Proxy-Authorization", "p", "00000001")
	invite = l.challenged(invite, 401,
		`WWW-Authenticate: Digest realm="core", nonce="x", algorithm=AKAv1-MD5`,
		`WWW-Authenticate: Digest realm="core", nonce="s", algorithm=SHA-256, qop="auth"`,
		`WWW-Authenticate: Digest realm="core", nonce="m", algorithm=MD5, qop="auth"`)
	l.signed(invite, "Proxy-Authorization", "p", "00000002")
	l.signed(invite, "Authorization", "s", "00000001")
	invite = l.challenged(invite, 401, `WWW-Authenticate: Digest realm="core", nonce="t", stale=TRUE`)
	l.signed(invite, "Authorization", "t", "")
	l.reply(invite, OK, "peer")
	ack := l.expect("ACK")
	l.has(ack, "CSeq: 4 ACK")
	l.has(ack, "Authorization: "+invite.Header("Authorization"))

	const again = `WWW-Authenticate: Digest realm="core", nonce="u"`
	l.session.Reinvite(l.Refresh())
	invite = l.challenged(l.expect("INVITE"), 401, again)
	l.signed(invite, "Authorization", "u", "")
	l.reply(invite, OK, "")
	l.expect("ACK")
	l.session.Hangup(Content{})
	l.reply(l.expect("BYE"), 401, "", again)
	bye := l.expect("BYE")
	l.signed(bye, "Authorization", "u", "")
	l.reply(bye, 401, "", again)
	l.hears("200", "200")
	l.assertIdle()
}

func TestChallengesThatEndTheCall(t *testing.T) {
	for _, c := range []struct {
		account   Account
		challenge string
		invites   int
	}{
		{Account{}, `Digest realm="r", nonce="n"`, 1},
		{alice, `Basic realm="r"`, 1},
		{alice, `Digest realm="r", nonce="n"`, 2},
		{alice, `Digest realm="r", nonce="n", stale=true`, maxRetries + 1},
	} {
		l := newLab(t, UDP)
		l.policy.Account = c.account
		invite := l.dial()
		for range c.invites - 1 {
			invite = l.challenged(invite, 401, "WWW-Authenticate: "+c.challenge)
		}
		l.reply(invite, 401, "peer", "WWW-Authenticate: "+c.challenge)
		l.expect("ACK")
		l.hears("ended by 401")
		l.assertIdle()
	}
}

func passwordOf(user string) (string, bool) {
	return map[string]string{"alice": alice.Password}[user], user == "alice"
}

func requestWith(t testing.TB, from netip.AddrPort, headers ...string) *Message {
	m, err := Parse([]byte(theirRequest(INVITE, 1, "b", "", headers...)), Flow{Remote: from})
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func TestGuard(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, from := NewGuard("r", []Algorithm{SHA256, MD5}), theirs
		var nonce string
		renew := func() { nonce = field(g.Challenge(requestWith(t, theirs), false).Headers[0].Value, "nonce") }
		expect := func(what string, want Verdict, a Account, rest string) {
			t.Helper()
			h := fmt.Sprintf(`Digest username=%q, realm="r", nonce=%q, uri="sip:100@192.0.2.1"%s`, a.Username, nonce, rest)
			if _, got := g.Verify(requestWith(t, from, "Authorization: "+h+`, response="`+proof(h, INVITE, a.Password)+`"`), passwordOf); got != want {
				t.Errorf("%s: verdict %d, want %d", what, got, want)
			}
		}
		counted := func(n int) string { return fmt.Sprintf(`, algorithm=SHA-256, qop=auth, cnonce="c", nc=%08x`, n) }

		renew()
		expect("a wrong password", Wrong, Account{"alice", "x"}, counted(1))
		expect("an unknown user with no password", Wrong, Account{"bob", ""}, counted(1))
		expect("first use", Authentic, alice, counted(1))
		expect("the same again", Stale, alice, counted(1))
		expect("the next count", Authentic, alice, counted(2))
		from = ours
		expect("another address", Stale, alice, counted(3))
		from = theirs
		time.Sleep(nonceLifetime - time.Second)
		old := nonce
		renew()
		expect("no qop", Authentic, alice, "")
		time.Sleep(2 * time.Second)
		expect("no qop, and a count that is not signed", Stale, alice, ", nc=00000009")
		nonce = old
		expect("an old nonce", Stale, alice, counted(3))
		nonce = "00"
		expect("a nonce that is not ours", Stale, alice, counted(1))
		expect("a guess with it, which must learn nothing", Stale, Account{"alice", "x"}, counted(1))

		renew()
		for range maxGuesses {
			expect("a guess", Wrong, Account{"alice", "x"}, counted(1))
		}
		expect("the right one after those", Wrong, alice, counted(1))
		time.Sleep(guessWindow)

		renew()
		for i := range maxNonces {
			g.used[stamp{issued: time.Duration(i)}] = 1
		}
		expect("the one that fills the memory", Authentic, alice, counted(1))
		expect("that one again", Stale, alice, counted(1))
		renew()
		expect("a new one", Authentic, alice, counted(1))
		g.algorithms = []Algorithm{SHA256}
		renew()
		expect("an algorithm that was not offered", Wrong, alice, "")
	})
}

func FuzzDigest(f *testing.F) {
	f.Add(`Digest username="alice", realm="r", nonce="00ff", uri="sip:a", qop=auth, nc=00000001, cnonce="c", response="0"`)
	f.Add(`Digest realm="r", nonce="n", qop="auth-int", algorithm=SHA-256, stale=true`)
	g := NewGuard("r", []Algorithm{MD5, SHA256})
	f.Fuzz(func(t *testing.T, value string) {
		if m, err := Parse([]byte(theirRequest(INVITE, 1, "b", "", "Authorization: "+value)), Flow{}); err == nil {
			if _, verdict := g.Verify(m, passwordOf); verdict == Authentic {
				t.Fatal("it passed with no challenge")
			}
		}
		var r retries
		if r.learn(slices.Values([]string{value}), "Authorization") && len(r.sign(alice, request{method: BYE}, described)) != 1 {
			t.Fatal("a challenge was taken, and not met")
		}
	})
}

package voip

import (
	"errors"
	"fmt"
	"math"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tandem-gw/tandem/internal/leg/convert"
	"github.com/tandem-gw/tandem/internal/service/subscriber/location"
	"github.com/tandem-gw/tandem/internal/sipua"
)

// AddAccounts makes the side a registrar for a service's subscribers, before the first message. Of two
// services that have one user name, the first counts.
func (s *Side) AddAccounts(a location.Accounts) { s.accounts = append(s.accounts, a) }

// fromPhone reports whether a request is the registrar's to admit. The sender is the peer at its source.
func (sh *shard) fromPhone(m *sipua.Message, peers *directory, sender *Peer) bool {
	return len(sh.accounts) > 0 && (sender == nil || m.Method == sipua.REGISTER) && peers.byUser[peers.guard.Username(m)] == nil
}

func (s *Side) account(username string) (location.Account, bool) {
	for _, accounts := range s.accounts {
		if a, ok := accounts.Account(username); ok {
			return a, true
		}
	}
	return location.Account{Digest: func(string) string { return "" }}, false
}

func (sh *shard) admitPhone(m *sipua.Message, guard *sipua.Guard) sipua.Admission {
	account, known := sh.account(guard.Username(m))
	switch verdict := guard.VerifyHashed(m, account.Digest); {
	case verdict == sipua.Anonymous || verdict == sipua.Stale:
		return sipua.Admission{Policy: phones, Refusal: sipua.Unauthorized, Content: guard.Challenge(m, verdict == sipua.Stale)}
	case !known && slices.ContainsFunc(sh.accounts, func(a location.Accounts) bool { return !a.Loaded() }):
		// After a 403 many a phone never tries again.
		return sipua.Admission{Policy: phones, Refusal: sipua.Unavailable, Content: sipua.With("Retry-After", "30")}
	case verdict == sipua.Wrong:
		return sh.forbid(m, phones, "refused a SIP request with a wrong user name or password")
	case m.Method == sipua.REGISTER && !sh.isOwn(m.To.URI, account):
		return sh.forbid(m, phones, "refused a subscriber's registration for somebody else")
	}
	peer := phonePeer(account.Service, m.Flow)
	peer.account = &account
	admission := sh.welcome(peer, m)
	admission.Register = func() (sipua.Status, sipua.Content) { return register(m, account) }
	return admission
}

// isOwn reports whether a URI has an account's name or number. Its host may be any name of ours.
func (s *Side) isOwn(uri string, a location.Account) bool {
	user := sipua.User(uri)
	number, _ := s.Plan.ParseURI(uri)
	return a.Name != "" && strings.EqualFold(user, a.Name) || user == a.Number.Digits || convert.Number(number.Number) == a.Number
}

const maxText = 256 // of a Call-ID or a User-Agent that is kept

func register(m *sipua.Message, a location.Account) (sipua.Status, sipua.Content) {
	contacts, all, err := m.Contacts()
	if err != nil {
		return sipua.BadRequest, sipua.Warning(399, err.Error())
	}
	longest := a.Table.MaxExpiry
	if m.Flow.Protocol != sipua.UDP {
		longest = min(longest, sipua.MaxConnectedExpiry)
	}
	r := location.Request{CallID: kept(m.CallID), CSeq: m.CSeq, All: all}
	for _, c := range contacts {
		if c.Expiry > 0 && c.Expiry < a.Table.MinExpiry {
			return sipua.IntervalTooBrief, sipua.With("Min-Expires", wholeSeconds(a.Table.MinExpiry))
		}
		r.Contacts = append(r.Contacts, location.Binding{
			Key: c.Key, URI: strings.Clone(c.URI), Q: c.Q, Expires: time.Now().Add(min(c.Expiry, longest)),
			Flow: m.WayBack(), UserAgent: kept(m.Header("User-Agent")),
		})
	}
	switch err := a.Table.Register(a.Holder, r); {
	case errors.Is(err, location.ErrTooMany):
		return sipua.Forbidden, sipua.Warning(399, err.Error())
	case err != nil:
		return sipua.ServerError, sipua.Warning(399, err.Error())
	}
	content := sipua.With("Date", time.Now().UTC().Format(http.TimeFormat))
	for _, b := range a.Table.Bindings(a.Holder) {
		add(&content, "Contact", fmt.Sprintf("<%s>;q=%s;expires=%s", b.URI, strconv.FormatFloat(b.Q, 'f', 3, 64), wholeSeconds(time.Until(b.Expires))))
	}
	return sipua.OK, content
}

func kept(text string) string {
	return strings.Clone(strings.ToValidUTF8(text[:min(len(text), maxText)], "?"))
}

func wholeSeconds(d time.Duration) string { return strconv.Itoa(int(math.Ceil(d.Seconds()))) }

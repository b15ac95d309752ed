package sipua

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"
)

// REGISTER is answered only where the host is a registrar.
const REGISTER Method = "REGISTER"

// IntervalTooBrief refuses a registration that would soon expire.
const IntervalTooBrief Status = 423

const (
	// MaxConnectedExpiry has a phone on TCP or TLS register again before its connection is closed as idle.
	MaxConnectedExpiry = streamIdle - 5*time.Minute

	defaultExpiry = time.Hour
	maxContacts   = 64  // in one request
	maxContact    = 512 // octets
)

// register keeps a transaction, since a repeat of the request has credentials that are spent.
func (a *Agent) register(m *Message, answer func() (Status, Content)) {
	switch required := m.List("Require"); {
	case len(required) > 0:
		Reply(a.Network, m, BadExtension, With("Unsupported", strings.Join(required, ", ")))
	case a.served() >= maxTransactions:
		Reply(a.Network, m, Unavailable, With("Retry-After", "5"))
	default:
		a.serve(m, Token()).respond(answer())
	}
}

// A Contact is one that a REGISTER names.
type Contact struct {
	URI string
	// Key is the same for contacts that are equivalent.
	Key    string
	Q      float64
	Expiry time.Duration // as asked for
}

// Contacts reads a REGISTER. All says that it removes every binding.
func (m *Message) Contacts() (contacts []Contact, all bool, err error) {
	values, expiry := m.List("Contact"), readExpiry(m.Header("Expires"), defaultExpiry)
	switch all = slices.Contains(values, "*"); {
	case all && (len(values) > 1 || expiry != 0):
		return nil, false, errors.New("the contact * must stand alone, with Expires: 0")
	case all:
		return nil, true, nil
	case len(values) > maxContacts:
		return nil, false, fmt.Errorf("there are %d contacts, and the most is %d", len(values), maxContacts)
	}
	for _, value := range values {
		c, err := readContact(value, expiry)
		if err != nil {
			return nil, false, err
		}
		contacts = append(contacts, c)
	}
	return contacts, false, nil
}

func readContact(value string, expiry time.Duration) (Contact, error) {
	address := ParseAddress(value)
	uri := requestURI(address.URI)
	hop, ok := ParseHop(uri)
	if !ok || len(uri) > maxContact || strings.ContainsFunc(uri, func(r rune) bool { return r > '~' }) {
		return Contact{}, fmt.Errorf("contact %.60q is not a SIP address that can be called", value)
	}
	text, _ := Parameter(address.Params, "q")
	q, err := strconv.ParseFloat(cmp.Or(text, "1"), 64)
	if err != nil || math.IsNaN(q) || q < 0 || q > 1 {
		return Contact{}, fmt.Errorf("q-value %.20q is not from 0 to 1", text)
	}
	text, _ = Parameter(address.Params, "expires")
	key := fmt.Sprintf("%q %s %d %s", User(uri), strings.ToLower(hop.Host), hop.Port, hop.Transport)
	return Contact{URI: uri, Key: key, Q: q, Expiry: readExpiry(text, expiry)}, nil
}

// readExpiry takes a value that is too large for the largest, and one that is malformed for none.
func readExpiry(text string, fallback time.Duration) time.Duration {
	n, err := strconv.ParseUint(strings.TrimSpace(text), 10, 32)
	if err != nil && !errors.Is(err, strconv.ErrRange) {
		return fallback
	}
	return time.Duration(n) * time.Second
}

// WayBack writes down the flow that a REGISTER came by, for FlowBack.
func (m *Message) WayBack() string {
	return fmt.Sprint(m.Flow.Protocol, " ", m.Flow.Remote, " ", m.Flow.Local)
}

// FlowBack returns the flow to a registered contact. If its connection is gone, a new one is made only
// to the address that registered, so that a contact cannot send us anywhere else.
func FlowBack(way, contact string) (Flow, bool) {
	parts := strings.Fields(way)
	hop, ok := ParseHop(contact)
	if !ok || len(parts) != 3 {
		return Flow{}, false
	}
	remote, remoteErr := netip.ParseAddrPort(parts[1])
	local, localErr := netip.ParseAddrPort(parts[2])
	flow := Flow{Protocol: Protocol(parts[0]), Remote: remote, Local: local, Accepted: Protocol(parts[0]) == TLS}
	if host, _ := netip.ParseAddr(hop.Host); host == remote.Addr() && flow.Protocol == TCP {
		flow.Redial = netip.AddrPortFrom(host, cmp.Or(hop.Port, DefaultPort))
	}
	return flow, remoteErr == nil && localErr == nil
}

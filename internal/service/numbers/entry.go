package numbers

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// The errors that are the request's fault.
var (
	ErrInvalid  = errors.New("invalid")
	ErrNotOwner = errors.New("not the owner")
	ErrConflict = errors.New("conflict")
)

// A refusal is one of those errors, in words of its own.
type refusal struct {
	kind error
	text string
}

func (r refusal) Error() string { return r.text }
func (r refusal) Unwrap() error { return r.kind }

func refuse(kind error, format string, args ...any) error {
	return refusal{kind, fmt.Sprintf(format, args...)}
}

// A State says whether an entry's numbers take calls, and why not.
type State string

// The states.
const (
	Allocated   State = "allocated"
	Free        State = "free"        // in its operator's stock, with no subscriber
	Moving      State = "moving"      // released to another operator, which has yet to accept it
	Unallocated State = "unallocated" // out of use
)

// A Network is the kind of network that serves a number.
type Network string

// The networks.
const (
	Circuit Network = "circuit"
	IP      Network = "ip"
)

// The letters that stand for them in a page.
var (
	states   = [256]State{'a': Allocated, 'f': Free, 'm': Moving, 'u': Unallocated}
	networks = [256]Network{'c': Circuit, 'i': IP}
)

// A Route says where an entry's calls go.
type Route struct {
	Network     Network `json:"network,omitempty" doc:"circuit or ip; by default, what suits routing"`
	Routing     string  `json:"routing,omitempty" doc:"A routing number, or with ip a SIP URI, in which {number} stands for the called one"`
	Translation string  `json:"translation,omitempty" doc:"A number that replaces the called one"`
}

// A Holding is what an entry says about its numbers.
type Holding struct {
	Operator string `json:"operator,omitempty"`
	State    State  `json:"state,omitempty" doc:"allocated, which is the default, free, moving or unallocated"`
	Route
	Recipient string `json:"recipient,omitempty" doc:"While it is moving, the operator that it moves to"`
}

// An Entry is a number or a range, and its holding.
type Entry struct {
	Number string `json:"number"`
	Last   string `json:"last,omitempty" doc:"The end of a range"`
	Holding
}

func (h Holding) appendText(b []byte) []byte {
	b = append(b, h.State[0], h.Network[0])
	for _, field := range [...]string{h.Operator, "\t", h.Routing, "\t", h.Translation, "\t", h.Recipient} {
		b = append(b, field...)
	}
	return b
}

func (r record) holding() (h Holding) {
	h.State, h.Network = states[r.text[0]], networks[r.text[1]]
	rest := string(r.text[2:])
	for _, field := range [...]*string{&h.Operator, &h.Routing, &h.Translation, &h.Recipient} {
		*field, rest, _ = strings.Cut(rest, "\t")
	}
	return h
}

func (r record) entry() Entry {
	e := Entry{Number: r.first.String(), Holding: r.holding()}
	if r.last != r.first {
		e.Last = r.last.String()
	}
	return e
}

// settle checks a holding as a person wrote it, and gives it the one spelling that is stored.
func (s spelling) settle(h Holding) (_ Holding, err error) {
	if h.Operator, err = ParseOperator(h.Operator); err != nil {
		return h, fmt.Errorf("operator: %w", err)
	}
	if h.State = cmp.Or(State(strings.ToLower(string(h.State))), Allocated); states[h.State[0]] != h.State {
		return h, refuse(ErrInvalid, "state: %.40q is unknown: give allocated, free, moving or unallocated", h.State)
	}
	if (h.State == Moving) != (h.Recipient != "") {
		return h, refuse(ErrInvalid, "recipient: an entry has one if it is moving, and only then")
	}
	if h.State == Moving {
		if h.Recipient, err = ParseOperator(h.Recipient); err != nil {
			return h, fmt.Errorf("recipient: %w", err)
		}
	}
	if h.Recipient == h.Operator {
		return h, refuse(ErrInvalid, "recipient: %q has the number already: name another operator", h.Recipient)
	}
	h.Route, err = s.settleRoute(h.Route, h.State == Allocated || h.State == Moving)
	return h, err
}

func (s spelling) settleRoute(r Route, inUse bool) (_ Route, err error) {
	scheme, rest, _ := strings.Cut(r.Routing, ":")
	scheme = strings.ToLower(scheme)
	isURI, suited := scheme == "sip" || scheme == "sips", Circuit
	if isURI {
		r.Routing, suited = scheme+":"+rest, IP
	}
	switch r.Network = cmp.Or(Network(strings.ToLower(string(r.Network))), suited); {
	case networks[r.Network[0]] != r.Network:
		err = refuse(ErrInvalid, "network: %.40q is unknown: give circuit or ip", r.Network)
	case r.Translation != "" && (r.Routing != "" || r.Network == IP):
		err = refuse(ErrInvalid, "translation: it replaces the number, so it goes with neither routing nor ip: remove one")
	case r.Network == IP && !isURI && (inUse || r.Routing != ""):
		err = refuse(ErrInvalid, "routing: %.40q is no SIP URI, which ip needs: give one like sip:{number}@example.net", r.Routing)
	case r.Network == Circuit && isURI:
		err = refuse(ErrInvalid, "routing: a SIP URI needs the network ip, not circuit")
	case isURI:
		err = s.checkURI(r.Routing)
	case r.Routing != "":
		r.Routing, err = s.routingNumber(r.Routing)
	case r.Translation != "":
		r.Translation, err = s.e164("translation", r.Translation)
	}
	return r, err
}

// maxURI leaves room in a NAPTR record.
const maxURI = 200

// expand gives the URI of one of an entry's numbers.
func expand(uri, number string) string { return strings.ReplaceAll(uri, "{number}", number) }

// unfitInURI has what could break out of a header, and what a spreadsheet that splits an export at its
// semicolons would take for a formula.
var unfitInURI = regexp.MustCompile(`[^!-~]|["<>\\{}?]|;[=+@-]`)

func (s spelling) checkURI(template string) error {
	uri := expand(template, "+123456789012345")
	if len(uri)+strings.Count(uri, "!") > maxURI {
		return refuse(ErrInvalid, "routing: the URI is above %d characters: shorten it", maxURI)
	}
	if _, ok := s.Address(uri); !ok || unfitInURI.MatchString(uri) {
		return refuse(ErrInvalid, "routing: %q is not a SIP URI that can be called: give one like sip:{number}@example.net", template)
	}
	return nil
}

// An operator's name starts with nothing that a spreadsheet would take for a formula.
var operatorName = regexp.MustCompile(`^[\pL\pN][\pL\pM\pN .,&'()/+_-]{0,63}$`)

// ParseOperator gives an operator's name as it is stored.
func ParseOperator(text string) (string, error) {
	name := norm.NFC.String(strings.Join(strings.Fields(text), " "))
	switch {
	case strings.ContainsRune(name, utf8.RuneError):
		return "", refuse(ErrInvalid, "%.40q is not Unicode: save the file as UTF-8", text)
	case !operatorName.MatchString(name):
		return "", refuse(ErrInvalid, "%.40q is no name for an operator: give 1 to 64 letters, digits and spaces", text)
	}
	return name, nil
}

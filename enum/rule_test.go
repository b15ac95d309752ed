package enum

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"
)

// rawReply is a reply with NAPTR records of flags, services and regexp, octet for octet.
func rawReply(q *dns.Msg, naptrs ...[]string) []byte {
	wire := pack(new(dns.Msg).SetReply(q))
	wire[7] = byte(len(naptrs))
	for _, texts := range naptrs {
		data := []byte{0, 100, 0, 10}
		for _, text := range texts {
			data = append(append(data, byte(len(text))), text...)
		}
		data = append(data, 0)
		wire = append(wire, 0xc0, 12, 0, 35, 0, 1, 0, 0, 0, 60, byte(len(data)>>8), byte(len(data)))
		wire = append(wire, data...)
	}
	return wire
}

// ruleCases give the target of one record for +441632960001, or none for a bad record.
var ruleCases = []struct {
	flags, services, regexp string
	want                    Target
}{
	{"u", "E2U+sip", `!^\+44(.*)$!sip:\1@example.com!`, Target{"sip:1632960001@example.com", SIP}},
	{"U", "e2u+SIP", `!^.*$!SIPS:Alice@example.com!i`, Target{"SIPS:Alice@example.com", SIP}},
	{"u", "sip+E2U", `/^.(..)(.*)$/sip:\2.\1.\2@x/`, Target{"sip:1632960001.44.1632960001@x", SIP}},
	{"u", "E2U+sip", `!^.*$!sip:wow\!@x!`, Target{"sip:wow!@x", SIP}},
	{"u", "E2U+sip", `+^\+44(.*)$+sip:\+\1@x+`, Target{"sip:+1632960001@x", SIP}},
	{"u", "E2U+sip", `d^.(\d?).*$dsip:a\1\dd`, Target{"sip:ad", SIP}},
	{"u", "E2U+sip", "\xa7^(.*)$\xa7sip:\\1@x\xa7", Target{"sip:+441632960001@x", SIP}},
	{"u", "E2U+sip", `"^(.*)$"sip:\1@x"`, Target{"sip:+441632960001@x", SIP}},
	{"u", "E2U+sip", `!^\+(\d{2})([[:digit:]]{4})!sip:\1000\2@x!`, Target{"sip:440001632@x", SIP}},
	{"u", "E2U+sip", `!(4|44|441)!sip:\1$1@x!`, Target{"sip:441$1@x", SIP}},
	{"u", "E2U+sip", `!^(9)?.*$!sip:a\1@x!`, Target{"sip:a@x", SIP}},
	{"u", "E2U+pstn:tel", `!^(.*)$!tel:\1;npdi;rn=+441632!`, Target{"tel:+441632960001;npdi;rn=+441632", PSTN}},
	{"u", "E2U+pstn:sip", `!^(.*)$!sip:\1;npdi@x;user=phone!`, Target{"sip:+441632960001;npdi@x;user=phone", PSTN}},
	{"u", "E2U+pstn", `!^(.*)$!tel:\1!`, Target{"tel:+441632960001", PSTN}},
	{"u", "E2U+voice:tel+sip+pstn:tel", `!^(.*)$!tel:\1!`, Target{"tel:+441632960001", PSTN}},
	{"u", "E2U+pstn:sip+sip", `!^.*$!sip:a@x!`, Target{"sip:a@x", PSTN}},

	{"s", "E2U+sip", `!^.*$!sip:a@x!`, Target{}},
	{"", "E2U+sip", `!^.*$!sip:a@x!`, Target{}},
	{"u", "SIP+D2U", `!^.*$!sip:a@x!`, Target{}},
	{"u", "E2U+email:mailto", `!^.*$!mailto:a@x!`, Target{}},
	{"u", "E2U+sip+P-carrier", `!^.*$!sip:a@x!`, Target{}},
	{"u", "E2U+sip", `!^.*$!http://x!`, Target{}},
	{"u", "E2U+pstn:tel", `!^.*$!sip:a@x!`, Target{}},
	{"u", "E2U+sip", `!^.*$!sip:!`, Target{}},
	{"u", "E2U+sip", ``, Target{}},
	{"u", "E2U+sip", `!^.*$!sip:a@x`, Target{}},
	{"u", "E2U+sip", `!^.*$!sip:a@x\`, Target{}},
	{"u", "E2U+sip", `!^.*$!sip:a!b@x!`, Target{}},
	{"u", "E2U+sip", `1^.*$1sip:a@x1`, Target{}},
	{"u", "E2U+sip", `!^(.*$!sip:a@x!`, Target{}},
	{"u", "E2U+sip", `!^\+33.*$!sip:a@x!`, Target{}},
	{"u", "E2U+sip", `!^(.*)$!sip:\2@x!`, Target{}},
	{"u", "E2U+sip", `!^.{0,999}.{0,999}$!sip:a@x!`, Target{}},
	{"u", "E2U+sip", "!^.*$!sip:a@x\r\nRoute:y!", Target{}},
	{"u", "E2U+sip", "!^.*$!sip:a b@x!", Target{}},
	{"u", "E2U+sip", "!^.*$!sip:a\x00@x!", Target{}},
	{"u", "E2U+sip", "!^.*$!sip:a\xff@x!", Target{}},
	{"u", "E2U+sip", "!^.*$!sip:a@x>,<sip:b@y!", Target{}},
}

func TestRules(t *testing.T) {
	for _, c := range ruleCases {
		virtual(t, fmt.Sprint(c.flags, " ", c.services, " ", c.regexp), func(t *testing.T) {
			lab := newLab(t, Options{}, func(_ network, q *dns.Msg) [][]byte {
				return [][]byte{rawReply(q, []string{c.flags, c.services, c.regexp}, []string{"u", "E2U+sip", "!.*!sip:next@example.com!"})}
			})
			want := sipTargets("next")
			if c.want != (Target{}) {
				want = slices.Insert(want, 0, c.want)
			}
			if got := <-begin(lab.Resolver, number); got.err != nil || !slices.Equal(got.targets, want) {
				t.Errorf("got %v, %v; want %v", got.targets, got.err, want)
			}
		})
	}
}

func ranked(name string, order, preference int, user string) string {
	return strings.Replace(sipRecord(name, user), "100 10", fmt.Sprint(order, preference), 1)
}

func pointer(name string, order int, next string) string {
	return fmt.Sprintf(`%s 60 NAPTR %d 10 "" "" "" %s`, name, order, next)
}

func TestOrderThenPreferenceThenArrival(t *testing.T) {
	virtual(t, "one name", func(t *testing.T) {
		newLab(t, Options{}, zone(
			ranked(owner, 20, 1, "d"), ranked(owner, 10, 300, "c"), ranked(owner, 10, 20, "b"),
			ranked(owner, 10, 20, "a"), ranked(owner, 30, 1, "b"),
		)).finds(number, 0, "b", "a", "c", "d")
	})
	virtual(t, "a non-terminal's targets take its place", func(t *testing.T) {
		newLab(t, Options{}, zone(
			ranked(owner, 30, 1, "d"), pointer(owner, 20, "Next.Example."), ranked(owner, 10, 1, "a"),
			ranked("next.example.", 99, 1, "c"), ranked("next.example.", 1, 1, "b"),
		)).finds(number, 0, "a", "b", "c", "d")
	})
}

func TestNonTerminalLimits(t *testing.T) {
	virtual(t, "a loop costs only its rule", func(t *testing.T) {
		lab := newLab(t, Options{CacheSize: -1}, zone(
			pointer(owner, 10, "a.example."), pointer("a.example.", 10, owner), sipRecord(owner, "after"),
		))
		lab.finds(number, 0, "after")
		lab.questions(2)
	})
	virtual(t, "a chain is followed five deep", func(t *testing.T) {
		lines := []string{pointer(owner, 200, "1.example.")}
		for i := 1; i < 9; i++ {
			name := fmt.Sprint(i, ".example.")
			lines = append(lines, sipRecord(name, fmt.Sprint(i)), pointer(name, 200, fmt.Sprint(i+1, ".example.")))
		}
		newLab(t, Options{}, zone(lines...)).finds(number, 0, "1", "2", "3", "4", "5")
	})
	virtual(t, "endless branching is cut off", func(t *testing.T) {
		lab := newLab(t, Options{}, replying(func(q *dns.Msg) *dns.Msg {
			name := q.Question[0].Name
			return replyWith(q, pointer(name, 1, "a."+name), pointer(name, 2, "b."+name), pointer(name, 3, "c."+name))
		}))
		lab.finds(number, 0)
		lab.questions(maxNames)
	})
}

// FuzzReply takes a reply from the wire to its targets.
func FuzzReply(f *testing.F) {
	q := new(dns.Msg).SetQuestion(owner, dns.TypeNAPTR)
	q.Id = 1
	for _, c := range ruleCases {
		f.Add(rawReply(q, []string{c.flags, c.services, c.regexp}))
	}
	f.Add(pack(replyWith(q, owner+" CNAME a.example.", pointer("a.example.", 1, owner))))
	f.Fuzz(func(t *testing.T, wire []byte) {
		reply := parseReply(q, wire)
		if reply == nil {
			return
		}
		a, err := readAnswer(owner, reply)
		if a.ttl < 0 || a.ttl > maxTTL {
			t.Errorf("it holds for %v", a.ttl)
		}
		s := search{number: number, known: map[string]outcome{owner: {a.rules, err}}, unknown: errTimeout}
		s.run([]string{"e164.arpa."})
		for _, target := range s.targets {
			if strings.ContainsAny(target.URI, "\x00\t\r\n <>") || !strings.Contains(target.URI, ":") {
				t.Errorf("its target is %q", target.URI)
			}
		}
	})
}

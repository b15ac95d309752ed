package enum

import (
	"errors"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/miekg/dns"
)

func TestBadRequestsFailAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		lab := newLab(t, Options{}, everyone)
		for _, bad := range []string{"", "+", "441632960001", "+44 1632", "+44.evil.1", "+1234567890123456"} {
			lab.fails(bad, 0, "a plus sign and 1 to 15 digits")
		}
		lab.questions(0)
		newLab(t, Options{}).fails(number, 0, "no DNS server")
		newLab(t, Options{Suffixes: []string{"a..b"}}, everyone).fails(number, 0, "check the suffixes")
	})
}

func TestServers(t *testing.T) {
	virtual(t, "a refused port fails at once", func(t *testing.T) {
		newLab(t, Options{}, nil).fails(number, 0, "refused")
	})
	virtual(t, "silence ends at the timeout", func(t *testing.T) {
		newLab(t, Options{}, silent, silent, silent).fails(number, 2*time.Second, "no answer in time")
		newLab(t, Options{Timeout: time.Second / 2}, silent).fails(number, time.Second/2, "no answer in time")
	})
	virtual(t, "a failure moves on, and a miss does not", func(t *testing.T) {
		referring := replying(func(q *dns.Msg) *dns.Msg {
			reply := replyWith(q)
			reply.Ns = records("4.4.e164.arpa. NS ns.example.")
			return reply
		})
		newLab(t, Options{}, nil, failing(dns.RcodeServerFailure), failing(dns.RcodeRefused), referring, everyone).finds(number, 0, "anyone")
		newLab(t, Options{}, zone(), everyone).finds(number, 0)
	})
	virtual(t, "a dead one delays one call in 30 s", func(t *testing.T) {
		var revived atomic.Bool
		lab := newLab(t, Options{}, func(_ network, q *dns.Msg) [][]byte {
			if revived.Load() {
				return [][]byte{pack(replyWith(q, sipRecord(q.Question[0].Name, "first")))}
			}
			return nil
		}, everyone)
		lab.finds(nth(0), time.Second, "anyone")
		lab.finds(nth(1), 0, "anyone")
		time.Sleep(penalty)
		probe := begin(lab.Resolver, nth(2))
		synctest.Wait()
		lab.finds(nth(3), 0, "anyone")
		if got := <-probe; got.took != time.Second {
			t.Errorf("the probe took %v", got.took)
		}
		revived.Store(true)
		time.Sleep(penalty)
		lab.finds(nth(4), 0, "first")
		lab.finds(nth(5), 0, "first")
	})
	virtual(t, "a lost question is repeated", func(t *testing.T) {
		var seen atomic.Bool
		newLab(t, Options{}, func(over network, q *dns.Msg) [][]byte {
			if seen.Swap(true) {
				return everyone(over, q)
			}
			return nil
		}).finds(number, resendTime, "anyone")
	})
	virtual(t, "a slow answer still counts", func(t *testing.T) {
		newLab(t, Options{}, slow(1900*time.Millisecond, everyone)).finds(number, 1900*time.Millisecond, "anyone")
	})
	virtual(t, "one that rejects EDNS0 is asked without", func(t *testing.T) {
		lab := newLab(t, Options{}, func(over network, q *dns.Msg) [][]byte {
			if q.IsEdns0() == nil {
				return everyone(over, q)
			}
			return [][]byte{pack(new(dns.Msg).SetRcodeFormatError(q))}
		})
		lab.finds(number, 0, "anyone")
		lab.questions(2)
	})
	virtual(t, "a reply cut in mid-record is asked for over TCP", func(t *testing.T) {
		newLab(t, Options{}, func(over network, q *dns.Msg) [][]byte {
			reply := replyWith(q, sipRecord(owner, "a"), sipRecord(owner, "b"))
			if reply.Truncated = over == udp; reply.Truncated {
				wire := pack(reply)
				return [][]byte{wire[:len(wire)-9]}
			}
			return [][]byte{pack(reply)}
		}).finds(number, 0, "a", "b")
	})
}

// silentUnder ignores the names under one suffix.
func silentUnder(suffix string, s server) server {
	return func(over network, q *dns.Msg) [][]byte {
		if strings.HasSuffix(q.Question[0].Name, suffix) {
			return nil
		}
		return s(over, q)
	}
}

func TestSuffixes(t *testing.T) {
	options := Options{Suffixes: []string{"Carrier.Example.", "e164.arpa"}}
	private := strings.Replace(owner, "e164.arpa", "carrier.example", 1)
	virtual(t, "the first with a target wins", func(t *testing.T) {
		lab := newLab(t, options, zone(sipRecord(private, "private"), sipRecord(owner, "public")))
		lab.finds(number, 0, "private")
		lab.questions(1)
		newLab(t, options, zone(private+` NAPTR 1 1 "u" "E2U+email" "!.*!mailto:a@x!" .`, sipRecord(owner, "public"))).finds(number, 0, "public")
	})
	virtual(t, "a dead one leaves time for the next", func(t *testing.T) {
		lab := newLab(t, options, silentUnder("example.", zone(sipRecord(owner, "public"))))
		lab.finds(number, time.Second, "public")
		lab.fails(nth(7), time.Second, "no answer in time")
	})
}

func TestDeadBranchLeavesTheOtherTargets(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := zone(ranked(owner, 1, 1, "a"), pointer(owner, 2, "dead.example."), ranked(owner, 3, 1, "b"))
		newLab(t, Options{}, slow(time.Second/2, silentUnder("example.", s))).finds(number, 2*time.Second, "a", "b")
	})
}

func TestAnswers(t *testing.T) {
	virtual(t, "must match the question", func(t *testing.T) {
		newLab(t, Options{}, func(_ network, q *dns.Msg) (replies [][]byte) {
			for _, spoil := range []func(*dns.Msg){
				func(m *dns.Msg) { m.Id++ },
				func(m *dns.Msg) { m.Response = false },
				func(m *dns.Msg) { m.Opcode = dns.OpcodeNotify },
				func(m *dns.Msg) { m.Question = nil },
				func(m *dns.Msg) { m.Question[0].Name = "2." + owner },
				func(m *dns.Msg) { m.Question[0].Qtype = dns.TypeA },
				func(m *dns.Msg) { m.Question[0].Qclass = dns.ClassCHAOS },
			} {
				forged := replyWith(q, sipRecord(owner, "forged"))
				spoil(forged)
				replies = append(replies, pack(forged))
			}
			genuine := replyWith(q, sipRecord("2."+owner, "another"), sipRecord(strings.ToUpper(owner), "genuine"))
			genuine.Question[0].Name = strings.ToUpper(owner)
			return append(replies, []byte{1, 2, 3}, pack(genuine))
		}).finds(number, 0, "genuine")
	})
	virtual(t, "lose only a record that cannot be read", func(t *testing.T) {
		newLab(t, Options{}, func(_ network, q *dns.Msg) [][]byte {
			return [][]byte{rawReply(q, []string{"u", "E2U+sip", "", "\x7f"}, []string{"u", "E2U+sip", "!.*!sip:a@example.com!"})}
		}).finds(number, 0, "a")
	})
	virtual(t, "are followed through CNAMEs", func(t *testing.T) {
		alias := owner + " 5 CNAME a.example."
		lab := newLab(t, Options{}, replying(func(q *dns.Msg) *dns.Msg {
			return replyWith(q, sipRecord("b.example.", "b"), "a.example. CNAME B.example.", alias)
		}))
		lab.finds(number, 0, "b")
		time.Sleep(5 * time.Second)
		lab.finds(number, 0, "b")
		lab.questions(2)
		newLab(t, Options{}, zone(alias, sipRecord("a.example.", "a"))).finds(number, 0, "a")
		newLab(t, Options{}, zone(alias, "a.example. CNAME "+owner)).finds(number, 0)
	})
}

func TestCache(t *testing.T) {
	missWith := func(line string) server {
		return replying(func(q *dns.Msg) *dns.Msg {
			reply := replyWith(q)
			reply.Ns = records(line)
			return reply
		})
	}
	for name, c := range map[string]struct {
		server server
		ttl    time.Duration
	}{
		"a record, for its TTL":         {everyone, time.Minute},
		"a record, for a day at most":   {zone(strings.Replace(sipRecord(owner, "a"), " 60 ", " 999999 ", 1)), 24 * time.Hour},
		"a miss, for the SOA's minimum": {zone(), 2 * time.Minute},
		"a miss, for the SOA's own TTL": {missWith(strings.Replace(soa, "300", "7", 1)), 7 * time.Second},
		"a miss without SOA, briefly":   {failing(dns.RcodeNameError), 10 * time.Second},
	} {
		virtual(t, "holds "+name, func(t *testing.T) {
			lab := newLab(t, Options{}, c.server)
			first := <-begin(lab.Resolver, number)
			time.Sleep(c.ttl - 1)
			if again := begin(lab.Resolver, number); len(again) == 0 || !slices.Equal((<-again).targets, first.targets) {
				t.Error("the answer was not ready when Lookup returned")
			}
			lab.questions(1)
			time.Sleep(time.Nanosecond)
			<-begin(lab.Resolver, number)
			lab.questions(2)
		})
	}
	virtual(t, "holds no failure", func(t *testing.T) {
		lab := newLab(t, Options{}, failing(dns.RcodeServerFailure))
		lab.fails(number, 0, "SERVFAIL")
		lab.fails(number, 0, "SERVFAIL")
		lab.questions(2)
	})
	virtual(t, "drops what is least used", func(t *testing.T) {
		lab := newLab(t, Options{CacheSize: 2}, everyone)
		for _, i := range []int{1, 2, 1, 3, 1} {
			lab.finds(nth(i), 0, "anyone")
		}
		lab.questions(3)
		lab.finds(nth(2), 0, "anyone")
		lab.questions(4)
	})
}

func TestLoad(t *testing.T) {
	virtual(t, "look-ups of one name share a query", func(t *testing.T) {
		lab := newLab(t, Options{CacheSize: -1}, slow(50*time.Millisecond, everyone))
		var results []<-chan result
		for range 1000 {
			results = append(results, begin(lab.Resolver, number))
		}
		for _, r := range results {
			if got := <-r; len(got.targets) != 1 {
				t.Fatal(got)
			}
		}
		lab.questions(1)
	})
	virtual(t, "1,000 a second wait only for the server", func(t *testing.T) {
		lab := newLab(t, Options{}, slow(50*time.Millisecond, everyone))
		var results []<-chan result
		for i := range 1000 {
			results = append(results, begin(lab.Resolver, nth(i)))
			time.Sleep(time.Millisecond)
		}
		for _, r := range results {
			if got := <-r; got.err != nil || got.took != 50*time.Millisecond {
				t.Fatal(got)
			}
		}
	})
	virtual(t, "a flood is bounded in work and in time", func(t *testing.T) {
		lab := newLab(t, Options{}, silentUnder("9.2.3.6.1.4.4.e164.arpa.", everyone))
		lab.finds("+12025550100", 0, "anyone")
		var results []<-chan result
		for i := range maxPending {
			results = append(results, begin(lab.Resolver, nth(i)))
		}
		lab.questions(1 + maxWorkers)
		lab.fails("+12025550101", 0, "already waiting")
		lab.finds("+12025550100", 0, "anyone")
		for _, r := range results {
			if got := <-r; !errors.Is(got.err, errTimeout) || got.took != 2*time.Second {
				t.Fatal(got)
			}
		}
		lab.finds("+12025550101", 0, "anyone")
	})
}

func TestCloseFailsWhatIsPending(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		lab := newLab(t, Options{}, silent)
		var results []<-chan result
		for i := range 2 * maxWorkers {
			results = append(results, begin(lab.Resolver, nth(i)))
		}
		synctest.Wait()
		lab.Close()
		for _, r := range results {
			if len(r) == 0 {
				t.Fatal("Close returned ahead of a look-up")
			}
			if got := <-r; !errors.Is(got.err, errClosed) || got.took != 0 {
				t.Fatal(got)
			}
		}
		lab.fails(number, 0, "closed")
	})
}

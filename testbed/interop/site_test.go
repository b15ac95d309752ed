//go:build linux

package interop

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/netip"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/internal/admin"
	"github.com/tandem-gw/tandem/internal/call"
	cdr "github.com/tandem-gw/tandem/internal/record"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

const (
	siteCircuits = 60
	tunnelPort   = 9899
)

// A site has the gateway under test at its near end. The far one is the exchange, with ISUP's real
// timers and circuits that can be counted.
//
//	crowd ─ Tandem ─ link ─ Tandem ─ crowd
type site struct {
	t         *testing.T
	near, far *end
	link      wire

	mu     sync.Mutex
	placed map[string]attempt // by the number dialled, which is never used twice
}

// An end is a gateway and its phones. Its setup, edits and folder may be changed until the site starts.
type end struct {
	setup
	edits []string // of the configuration: old and new in turn
	dir   string   // has its data and its log
	*tandem
	phones *crowd
}

type attempt struct {
	from   *end
	status sipua.Status
}

func newSite(t *testing.T) *site {
	s := &site{t: t, near: &end{dir: t.TempDir()}, far: &end{dir: t.TempDir()}, placed: map[string]attempt{}}
	s.near.setup, s.far.setup = facing(ownAddress(), ownAddress())
	relay := s.link.relay(t, netip.AddrPortFrom(s.far.Host, tunnelPort))
	s.near.Link = fmt.Sprintf("transport: sctp-udp, role: ipsp, connect: %s, local: %s", relay.Addr(), s.near.Host)
	s.far.Link = fmt.Sprintf("transport: sctp-udp, role: ipsp, listen: %s", s.far.Host)
	s.far.edit("selection: lowest", "selection: highest")
	for _, e := range s.ends() {
		e.phones = startCrowd(t, e.Peer, e.sip(), false)
	}
	return s
}

func (e *end) edit(old, replacement string) { e.edits = append(e.edits, old, replacement) }

func (e *end) add(section string) { e.edit("\nlog:", "\n"+section+"\nlog:") }

func (e *end) run(t *testing.T) {
	e.launch(t)
	e.awaitStart()
}

func (e *end) launch(t *testing.T) {
	text := e.reworded("circuits: 1-15", fmt.Sprint("circuits: 1-", siteCircuits)) + fmt.Sprintf("data_dir: %q\n", e.dir)
	for i := 0; i < len(e.edits); i += 2 {
		if !strings.Contains(text, e.edits[i]) {
			t.Fatalf("the configuration has no %q", e.edits[i])
		}
		text = strings.Replace(text, e.edits[i], e.edits[i+1], 1)
	}
	e.tandem = &tandem{startIn(t, e.dir, tandemPath(t), "run", "-c", write(t, t.TempDir(), "tandem.yaml", text)), e.Host}
}

func (s *site) ends() []*end { return []*end{s.far, s.near} }

func (s *site) opposite(e *end) *end { return map[*end]*end{s.near: s.far, s.far: s.near}[e] }

func (s *site) start() {
	for _, e := range s.ends() {
		e.run(s.t)
	}
	s.awaitCalls(0)
}

// fetch reads the API, which must answer.
func (e *end) fetch(path string) *json.Decoder {
	e.t.Helper()
	request := must(http.NewRequest(http.MethodGet, fmt.Sprintf("http://%s:%d/api/v1%s", e.Host, adminPort, path), nil))
	request.Header.Set("Authorization", "Bearer "+strings.TrimSpace(read(filepath.Join(e.dir, "admin.token"))))
	response, err := direct.Do(request)
	check(e.t, err)
	defer response.Body.Close()
	body := string(must(io.ReadAll(response.Body)))
	if response.StatusCode != http.StatusOK {
		e.t.Fatalf("%s gives %s: %s", path, response.Status, body)
	}
	return json.NewDecoder(strings.NewReader(body))
}

// A holding is what an end has in hand.
type holding struct{ calls, busy, idle, phones int }

func (e *end) count() holding {
	var status admin.Status
	var all admin.Trunks
	check(e.t, e.fetch("/status").Decode(&status))
	check(e.t, e.fetch("/trunks").Decode(&all))
	return holding{status.Calls, all.Trunks[0].Counts["busy"], all.Trunks[0].Counts["idle"], e.phones.talking()}
}

// settle polls slowly, since many sites run at once. It says what differed last.
func settle(t *testing.T, differs func() string) {
	t.Helper()
	for deadline := time.Now().Add(2 * patience); ; time.Sleep(100 * time.Millisecond) {
		if what := differs(); what == "" {
			return
		} else if time.Now().After(deadline) {
			t.Fatal(what)
		}
	}
}

// awaitCalls waits until both ends have so many calls, and every other circuit and phone is idle.
func (s *site) awaitCalls(n int) {
	s.t.Helper()
	settle(s.t, func() string {
		near, far, want := s.near.count(), s.far.count(), holding{n, n, siteCircuits - n, n}
		if near != want || far != want {
			return fmt.Sprintf("the near end has %+v and the far one %+v, want %+v", near, far, want)
		}
		return ""
	})
}

// A conversation is an answered call, by its party at each end.
type conversation map[*end]*party

// dial may be called from any goroutine. It returns no conversation for a call that is refused.
func (s *site) dial(from *end) (conversation, sipua.Status) {
	s.mu.Lock()
	number := fmt.Sprintf("1632960%04d", len(s.placed))
	s.placed[number] = attempt{}
	s.mu.Unlock()
	caller, status := from.phones.dial(number)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.placed[number] = (attempt{from, status}); status != sipua.OK {
		return nil, status
	}
	to := s.opposite(from)
	return conversation{from: caller, to: to.phones.called(number)}, status
}

func (s *site) connect(from *end) conversation {
	s.t.Helper()
	c, status := s.dial(from)
	if c == nil {
		s.t.Fatalf("a call got %d", status)
	}
	return c
}

// hangUp takes 481 for an answer, since the other party may have been first.
func (s *site) hangUp(p *party) {
	if status := p.hangUp(); status != sipua.OK && status != 481 {
		s.t.Errorf("a BYE got %d", status)
	}
}

func (s *site) expectVoice(c conversation, hertz int) {
	s.t.Helper()
	for _, e := range s.ends() {
		listener := s.opposite(e).phones.handset
		listener.Forget()
		expectHeard(s.t, e.phones.handset, c[e].relay, listener, sim.MuLaw, hertz)
	}
}

// traffic has each end make short calls, so many at a time, until stop is called.
func (s *site) traffic(callers int, outcome func(sipua.Status)) (stop func()) {
	var calling sync.WaitGroup
	stopped := make(chan struct{})
	for i := range 2 * callers {
		from := s.ends()[i%2]
		calling.Go(func() {
			for turn := 0; ; turn++ {
				c, status := s.dial(from)
				if outcome(status); c != nil {
					s.hangUp(c[s.ends()[turn%2]])
				}
				select {
				case <-stopped:
					return
				case <-time.After(100 * time.Millisecond):
				}
			}
		})
	}
	stop = sync.OnceFunc(func() {
		close(stopped)
		calling.Wait()
	})
	s.t.Cleanup(stop)
	return stop
}

// awaitRecords waits until the near end has one record of each call that is owed one, and never two of any.
func (s *site) awaitRecords(owed func(attempt) bool) {
	s.t.Helper()
	settle(s.t, func() string {
		left := maps.Clone(s.placed)
		for records := s.near.fetch("/records/export?format=jsonl"); records.More(); {
			var r cdr.Record
			if check(s.t, records.Decode(&r)); r.PartOf != 0 || r.From.Kind == call.SwitchParty {
				continue
			}
			number := strings.TrimPrefix(r.Dialled, e164(""))
			if a, first := left[number]; !first || a.status == sipua.OK && r.Answered.IsZero() {
				s.t.Fatalf("this record is the call's second, or lacks its answer: %+v", r)
			}
			delete(left, number)
		}
		if maps.DeleteFunc(left, func(_ string, a attempt) bool { return !owed(a) }); len(left) > 0 {
			return fmt.Sprintf("of %d calls, these have no record: %v", len(s.placed), left)
		}
		return ""
	})
}

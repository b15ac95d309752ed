// Package calls_test plays whole calls through a gateway, in virtual time and with no socket. Each
// test reads like the standard's ladder, and ends with a check that nothing is left.
package calls_test

import (
	"bytes"
	"log/slog"
	"net/netip"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tandem-gw/tandem/enum"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/gateway"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

const baseConfig = `
numbering: {country_code: 44, area_code: 1632}
ss7:
  point_code: 2
  links: {name: stp, transport: tcp, connect: 127.0.0.1}
trunks:
  - name: exchange
    point_code: 1
    circuits: 1-4
    bearer: {local: 127.0.0.1:10000, remote: 127.0.0.2:30000}
sip:
  listen: [udp:127.0.0.1, tcp:127.0.0.1]
  peers:
    - {name: voip, address: 127.0.0.3, trusted: true}
    - {name: guest, address: 127.0.0.4}
enum: {servers: 127.0.0.1}
routes:
  - {from: exchange, to: [enum, voip]}
  - {to: exchange}
`

// An edit changes the configuration.
type edit struct{ old, new string }

func trunkKey(line string) edit { return edit{"    circuits:", "    " + line + "\n    circuits:"} }
func section(text string) edit  { return edit{"routes:\n", text + "\nroutes:\n"} }
func route(line string) edit    { return edit{"routes:\n", "routes:\n  - " + line + "\n"} }

type lab struct {
	*testing.T
	Switch       *exchange
	Phone, Guest *phone

	text    string // of the configuration
	gateway *gateway.Gateway
	cable   *cable
	relay   sim.Relay
	network sim.SIPNetwork
	mgcp    mgcpPort
	web     atomic.Pointer[webSite]

	mu      sync.Mutex
	phones  map[netip.AddrPort]*phone
	lookup  func(number string, done func([]enum.Target, error))
	records []call.Record
	calls   map[call.ID]bool
	log     bytes.Buffer
	faults  int // that the test causes on purpose
}

// inLab runs a test against a gateway whose circuits have been reset.
func inLab(t *testing.T, test func(*lab), edits ...edit) {
	t.Helper()
	inColdLab(t, func(l *lab) {
		l.Switch.confirmResets()
		test(l)
	}, edits...)
}

// inColdLab leaves the resets to the test. The bubble fails it if a goroutine is left.
func inColdLab(t *testing.T, test func(*lab), edits ...edit) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		l := startLab(t, edits)
		defer l.close()
		test(l)
		l.assertIdle()
	})
}

func (l *lab) rewrite(edits []edit) {
	l.Helper()
	for _, e := range edits {
		if !strings.Contains(l.text, e.old) {
			l.Fatalf("the configuration has no %q", e.old)
		}
		l.text = strings.Replace(l.text, e.old, e.new, 1)
	}
}

func (l *lab) readConfig() (*config.Config, error) {
	cfg, err := config.Parse("lab.yaml", []byte(l.text))
	if err == nil {
		cfg.Admin = config.Admin{}
	}
	return cfg, err
}

func startLab(t *testing.T, edits []edit) *lab {
	l := &lab{
		T: t, text: baseConfig, cable: newCable(), relay: sim.Relay{Exclusive: true},
		phones: map[netip.AddrPort]*phone{}, calls: map[call.ID]bool{},
	}
	l.rewrite(edits)
	cfg, err := l.readConfig()
	if err != nil {
		t.Fatal(err)
	}
	l.network = sim.SIPNetwork{Gateway: cfg.SIP.Listen[0].Address, Deliver: l.deliver, Hosts: hosts}
	l.Switch = startExchange(l, cfg.SS7)
	l.startGateway(cfg)
	l.Phone, l.Guest = l.phoneAt(sipua.UDP, "127.0.0.3:5060"), l.phoneAt(sipua.UDP, "127.0.0.4:5060")
	return l
}

func (l *lab) startGateway(cfg *config.Config) {
	var err error
	l.gateway, err = gateway.Start(cfg, gateway.Options{
		Log:  slog.New(slog.NewTextHandler(l, nil)),
		Dial: l.cable.dial, SIP: l.network.Attach, Relay: &l.relay, Lookup: l.askENUM, OnLeg: l.noteLeg, OnEnd: l.noteEnd,
		MGCP: l.mgcp.listen, Web: l.dialWeb, Store: strings.Contains(l.text, "data_dir:"), Source: l.readConfig,
	})
	if err != nil {
		l.Fatal(err)
	}
}

func hosts(name string) []netip.Addr {
	return map[string][]netip.Addr{
		"voip.example":  {netip.MustParseAddr("127.0.0.3")},
		"other.example": {netip.MustParseAddr("127.0.0.9")},
	}[name]
}

func (l *lab) close() {
	l.gateway.Close()
	l.Switch.Close()
	l.Switch.router.Close()
	if l.Failed() {
		l.Log("the gateway's log:\n", l.log.String())
	}
}

func (l *lab) Write(line []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.log.Write(line)
}

func (l *lab) askENUM(number string, done func([]enum.Target, error)) {
	l.mu.Lock()
	lookup := l.lookup
	l.mu.Unlock()
	if lookup == nil {
		done(nil, nil)
		return
	}
	lookup(number, done)
}

func (l *lab) setENUM(lookup func(string, func([]enum.Target, error))) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.lookup = lookup
}

func (l *lab) enumAnswers(targets ...enum.Target) {
	l.setENUM(func(_ string, done func([]enum.Target, error)) { done(targets, nil) })
}

func (l *lab) noteLeg(id call.ID, _ call.Party, _ bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.calls[id] = true
}

func (l *lab) noteEnd(r call.Record) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.records = append(l.records, r)
}

// pass lets time go by, and whatever is due at its end happen.
func (l *lab) pass(d time.Duration) {
	l.mu.Lock()   // what the test has read so far comes before what the timers will write
	l.mu.Unlock() //nolint:staticcheck // as above
	time.Sleep(d)
	synctest.Wait()
}

func (l *lab) lastRecord() call.Record {
	l.Helper()
	l.pass(0)
	if len(l.records) == 0 {
		l.Fatal("there is no record")
	}
	return l.records[len(l.records)-1]
}

func (l *lab) assertLogged(text string, times int) {
	l.Helper()
	l.pass(0)
	if n := strings.Count(l.log.String(), text); n != times {
		l.Errorf("%q is in the log %d times, want %d", text, n, times)
	}
}

// assertQuiet checks that the neighbours have nothing unread.
func (l *lab) assertQuiet() {
	l.Helper()
	l.pass(0)
	for _, m := range l.Switch.inbox {
		l.Errorf("the switch also got %s on circuit %d", sim.Label(m), m.CIC)
	}
	for _, m := range l.Switch.tcap {
		l.Errorf("the switch also got %s", m)
	}
	for _, p := range l.phones {
		for _, m := range p.inbox {
			l.Errorf("the phone at %s also got %s (%s)", p.Address, sim.SIPLabel(m), m.Method)
		}
	}
}

// assertIdle checks that no call, circuit, dialog, port or timer is left, and that each call has
// one record.
func (l *lab) assertIdle() {
	l.Helper()
	l.assertQuiet()
	if c := l.gateway.Census(); c.Calls+c.Dialogues+c.Held+c.Ports+c.SIP.Sessions+c.Circuits.Busy+c.Circuits.Releasing > 0 || c.SIP.Unsettled {
		l.Errorf("left at the end: %+v", c)
	}
	l.pass(33 * time.Second) // finished transactions wait that long for a repeat
	l.assertQuiet()
	census := l.gateway.Census()
	if census.Circuits.Idle = 0; census != (gateway.Census{}) {
		l.Errorf("left for good: %+v", census)
	}
	if len(l.records) != len(l.calls) {
		l.Errorf("%d records for %d calls", len(l.records), len(l.calls))
	}
	l.assertLogged("internal fault", l.faults)
}

func equal[T comparable](l *lab, what string, got, want T) {
	l.Helper()
	if got != want {
		l.Errorf("%s is %+v, want %+v", what, got, want)
	}
}

// assertHears checks whose voice reaches a far end; nobody's is the zero address.
func (l *lab) assertHears(listener, speaker netip.AddrPort) {
	l.Helper()
	l.pass(0)
	equal(l, "the voice that reaches "+listener.String(), l.relay.Path(listener).Hears, speaker)
}

func (l *lab) assertTalking(a, b netip.AddrPort) {
	l.Helper()
	l.assertHears(a, b)
	l.assertHears(b, a)
	equal(l, "a ringing tone", l.relay.Path(a).Ringing || l.relay.Path(b).Ringing, false)
}

// connectFromSwitch sets up an answered call from the switch to the phone.
func (l *lab) connectFromSwitch() (*circuit, *dialog) {
	l.Helper()
	c := l.Switch.Dial(1, "1632960001")
	d := l.Phone.ExpectInvite().Reply(180).Answer()
	c.Expect(ACM).Expect(ANM)
	return c, d
}

// connectFromPhone sets up an answered call from the phone to the switch.
func (l *lab) connectFromPhone() (*circuit, *dialog) {
	l.Helper()
	d := l.Phone.Dial("+441632960002")
	c := l.Switch.ExpectIAM().Ring().Send(ANM)
	return c, d.Expect(180).Expect(200)
}

// hangUp ends an answered call from the switch.
func (l *lab) hangUp(c *circuit, d *dialog) {
	l.Helper()
	c.Release(16).Expect(RLC)
	d.ExpectBye()
}

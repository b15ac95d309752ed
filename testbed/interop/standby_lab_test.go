//go:build linux

package interop

import (
	"database/sql"
	"encoding/json"
	"fmt"
	"net/netip"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/internal/admin"
	cdr "github.com/tandem-gw/tandem/internal/record"
	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/internal/testenv"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// These are as in deploy/examples, and exist only in the tests' namespaces.
var (
	switchAddress   = netip.MustParseAddr("192.0.2.1")
	databaseAddress = netip.MustParseAddr("192.0.2.5")
	serviceAddress  = netip.MustParseAddr("192.0.2.10")
	machineAddress  = [2]netip.Addr{netip.MustParseAddr("192.0.2.11"), netip.MustParseAddr("192.0.2.12")}
	phoneAddress    = netip.MustParseAddr("192.0.2.20")
)

// A machine runs Tandem and keepalived.
type machine struct {
	host
	*process
	keepalived  *process
	address     netip.Addr
	file, vrrpd string // the configuration, and where keepalived has the ID of its child
}

// Twins are a node on two machines, with its neighbours. At first a is active.
type twins struct {
	t     *testing.T
	a, b  *machine
	x     *exchange
	phone *phone
	db    *sql.DB
}

func newTwins(t *testing.T) *twins {
	keepalived := testenv.Program(t, "keepalived", "keepalived")
	testenv.Program(t, "curl", "curl")
	example := func(name string) string { return read(filepath.Join(testenv.Root(t), "deploy/examples", name)) }
	lan := enterNetwork(t, switchAddress, databaseAddress, phoneAddress)
	local := testenv.NewPostgres(t).Database(t)
	url := exposeDatabase(t, local, databaseAddress)
	node := strings.NewReplacer(
		"/var/lib/tandem", "data", "postgres://tandem@192.0.2.5/tandem", url, "name: stp,", "name: stp, transport: tcp,",
	).Replace(example("standby.yaml")) + "log: {format: json}\n"

	boot := func(own, other netip.Addr) *machine {
		dir := t.TempDir()
		m := &machine{host: plug(lan, own), address: own, file: write(t, dir, "tandem.yaml", node), vrrpd: dir + "/vrrp.pid"}
		m.startTandem()
		vrrp := strings.NewReplacer("OWN=192.0.2.11", "OWN="+own.String(), "OTHER=192.0.2.12", "OTHER="+other.String()).Replace(example("keepalived.conf"))
		m.keepalived = m.start(keepalived, "--dont-fork", "--log-console", "--no-syslog", "--vrrp",
			"--use-file", write(t, dir, "keepalived.conf", vrrp), "--pid", dir+"/pid", "--vrrp_pid", m.vrrpd)
		return m
	}
	s := &twins{t: t, a: boot(machineAddress[0], machineAddress[1]), db: must(sql.Open("pgx", local))}
	t.Cleanup(func() { s.db.Close() })
	s.a.await("alarm: standby-away", 1)
	s.b = boot(machineAddress[1], machineAddress[0])
	s.phone = startPhone(t, netip.AddrPortFrom(phoneAddress, sipPort), netip.AddrPortFrom(serviceAddress, sipPort))
	s.x = startSwitch(t, switchAddress)
	s.a.await("alarm cleared: standby-away", 1)
	return s
}

func (m *machine) startTandem() {
	m.process = m.start(tandemPath(m.host.t), "run", "-c", m.file)
	m.await("standing by", 1)
}

// await returns the time of the nth line of the log that has a message.
func (m *machine) await(message string, nth int) time.Time {
	m.host.t.Helper()
	eventually(m.host.t, fmt.Sprintf("%q from %s", message, m.address), func() bool { return m.logged(message) >= nth })
	whole := m.output()
	return must(time.Parse(time.RFC3339, records(m.host.t, whole[:strings.LastIndex(whole, "\n")+1], message)[nth-1].Time))
}

func (m *machine) logged(message string) int { return strings.Count(m.output(), `"msg":"`+message+`"`) }

func (m *machine) operate(line string) string {
	m.host.t.Helper()
	return m.run("%s %s -c %s", tandemPath(m.host.t), line, m.file)
}

// freezeKeepalived leaves the service address on the machine, as when all of it is frozen.
func (m *machine) freezeKeepalived() {
	pid := must(strconv.Atoi(strings.TrimSpace(read(m.vrrpd))))
	check(m.host.t, syscall.Kill(pid, syscall.SIGSTOP))
	m.host.t.Cleanup(func() { _ = syscall.Kill(pid, syscall.SIGKILL) }) // it may have ended
}

// expectCensus waits for this many calls, each on a circuit, with the other circuits idle or blocked.
func (m *machine) expectCensus(calls, blocked int) {
	m.host.t.Helper()
	eventually(m.host.t, fmt.Sprintf("%d calls and %d blocked circuits at %s", calls, blocked, m.address), func() bool {
		var live admin.Calls
		var all admin.Trunks
		check(m.host.t, json.Unmarshal([]byte(m.operate("calls --json")), &live))
		check(m.host.t, json.Unmarshal([]byte(m.operate("circuits --json")), &all))
		counts := all.Trunks[0].Counts
		return len(live.Calls) == calls && counts["busy"] == calls && counts["blocked"] == blocked && counts["idle"] == 15-calls-blocked
	})
}

// expectRecords takes the circuit, the cause and who released, of each record in the database.
func (m *machine) expectRecords(want ...string) {
	m.host.t.Helper()
	var got []string
	eventually(m.host.t, "records", func() bool {
		var page cdr.Page
		check(m.host.t, json.Unmarshal([]byte(m.operate("records --json")), &page))
		got = nil
		for _, r := range slices.Backward(page.Records) {
			got = append(got, fmt.Sprint(r.Node, " ", *r.From.Circuit, " ", r.Cause, " ", r.ReleasedBy))
		}
		return len(got) >= len(want)
	})
	if !slices.Equal(got, want) {
		m.host.t.Errorf("the records are %q, want %q", got, want)
	}
}

// A heldCall is an answered call from the switch.
type heldCall struct {
	cic    isup.CIC
	dialog *sim.Dialog
	relay  netip.AddrPort
	line   *sim.Handset
}

// next answers the refreshes of restored calls on the way to a message.
func (s *twins) next(want string) *sipua.Message {
	s.t.Helper()
	for {
		m := s.phone.next()
		switch label := sim.SIPLabel(m); {
		case m.Method == sipua.INVITE && m.To.Tag != "":
			s.phone.Send(m.Response(200, "", s.phone.description()))
		case strings.HasPrefix(label, want):
			return m
		case m.Method != sipua.ACK:
			s.t.Fatalf("the phone got %s, want %s", label, want)
		}
	}
}

func (s *twins) call(cic isup.CIC) heldCall {
	s.t.Helper()
	s.x.dial(cic, extension)
	invite := s.next("INVITE")
	c := heldCall{cic: cic, dialog: s.phone.Take(invite), line: newHandset(s.t, netip.AddrPortFrom(switchAddress, circuitZero+2*uint16(cic)))}
	c.relay, _ = sim.ReadSDP(invite)
	c.dialog.Reply(200, s.phone.description())
	s.next("ACK")
	s.x.expect(isup.CON)
	return c
}

// awaitCopies returns once the database has both legs of so many calls, and no call that has ended.
func (s *twins) awaitCopies(calls int) {
	s.t.Helper()
	eventually(s.t, "copy of the journal", func() bool {
		var keys, whole int
		check(s.t, s.db.QueryRow(`SELECT count(*), count(*) FILTER (WHERE parts = 3)
			FROM (SELECT count(*) AS parts FROM node_calls WHERE key > 2^40 AND data <> '' GROUP BY key) AS calls`).Scan(&keys, &whole))
		return keys == calls && whole == calls
	})
}

func (s *twins) expectBlock(cic isup.CIC) {
	s.t.Helper()
	if got := s.x.expect(isup.BLO).CIC; got != cic {
		s.t.Errorf("circuit %d was blocked, want %d", got, cic)
	}
	s.x.send(isup.Message{CIC: cic, Type: isup.BLA})
}

// talk needs a note that has not been used, since a handset keeps what it has not listened to.
func (s *twins) talk(c heldCall, hertz int) {
	s.t.Helper()
	expectHeard(s.t, s.phone.handset, c.relay, c.line, sim.ALaw, hertz)
	expectHeard(s.t, c.line, netip.AddrPortFrom(serviceAddress, c.line.Address().Port()), s.phone.handset, sim.MuLaw, hertz)
}

func (s *twins) callerHangsUp(c heldCall) {
	s.t.Helper()
	s.x.hangUp(c.cic, normalClearing)
	s.phone.Respond(s.next("BYE"), 200)
}

func (s *twins) calleeHangsUp(c heldCall) {
	s.t.Helper()
	c.dialog.Request(sipua.BYE, nothing)
	s.next("200")
	if cic := s.x.expectRelease(normalClearing); cic != c.cic {
		s.t.Errorf("circuit %d was released, want %d", cic, c.cic)
	}
}

//go:build linux

package interop

import (
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"os"
	"path/filepath"
	"testing"

	"github.com/miekg/dns"
	"golang.org/x/sys/unix"

	"github.com/tandem-gw/tandem/internal/testenv"
	"github.com/tandem-gw/tandem/media/mgcp"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

func TestFaults(t *testing.T) {
	t.Parallel()
	on := func(prepare func(*site) fault) func(*testing.T) {
		return func(t *testing.T) {
			s := newSite(t)
			s.endure(prepare(s))
		}
	}
	sideBySide(t, map[string]func(*testing.T){
		"STP": func(t *testing.T) {
			if os.Getenv(labVariable) == "" {
				rerunBesideGuest(t, restartScript, "--port", "2905", "--timeout", "240")
			} else {
				on(stpRestarts)(t)
			}
		},
		"link": on(linkIsCut), "loss": on(packetsAreLost), "DNS": on(dnsHangs), "PostgreSQL": on(postgresHangs),
		"SQLite": on(sqliteIsLocked), "IP-SCP": on(ipSCPHangs), "web": on(webServiceHangs), "disk": on(diskIsFull),
		"SIGKILL": killedAgainAndAgain, "upgrade": upgradedUnderTraffic,
	})
}

// restartScript kills the transfer point when told to, and starts another. Both gateways are outside.
const restartScript = `
sed 's/remote-ip 192.0.2.2/remote-ip 192.0.2.1/' testdata/osmo-stp.cfg >/dev/shm/stp.cfg
osmo-stp -c /dev/shm/stp.cfg &
until [ -e "$LAB_DIR/kill" ]; do sleep 0.1; done
kill -9 $!
until [ -e "$LAB_DIR/start" ]; do sleep 0.1; done
osmo-stp -c /dev/shm/stp.cfg`

var isolation = []string{"link-down", "destination-unreachable"}

func stpRestarts(s *site) fault {
	s.near.Link = "connect: 192.0.2.2:2905, local: 192.0.2.1:2906, routing_context: 10"
	s.far.Link = "connect: 192.0.2.2:2905, local: 192.0.2.1:2907, routing_context: 20"
	for _, e := range s.ends() { // osmo-stp drops, without a word, the releases of the end that is back first
		e.edit("timers: {", "timers: {t1: 2s, ")
	}
	order := func(name string) func() { return func() { write(s.t, os.Getenv(labVariable), name, "") } }
	return fault{begin: order("kill"), end: order("start"), alarms: isolation, isolates: true}
}

// losing is a fault of some wires.
func losing(percent int32, alarms []string, wires ...*wire) fault {
	set := func(percent int32) func() {
		return func() {
			for _, w := range wires {
				w.percent.Store(percent)
			}
		}
	}
	return fault{begin: set(percent), end: set(0), alarms: alarms}
}

func linkIsCut(s *site) fault {
	f := losing(100, isolation, &s.link)
	f.isolates = true
	return f
}

// packetsAreLost gives the near end a TDM gateway, which joins each endpoint to the far end's circuit.
func packetsAreLost(s *site) fault {
	tdm, at := new(wire), netip.AddrPortFrom(ownAddress(), mgcp.GatewayPort)
	tdm.serve(s.t, at, func(data []byte, from netip.AddrPort, send sender) {
		var verb string
		var id, circuit uint32
		_, _ = fmt.Sscanf(string(data), "%s %d ds/%d@", &verb, &id, &circuit) // or else it is not answered as it should be
		response := fmt.Appendf(nil, "200 %d OK\r\n", id)
		if verb == "CRCX" {
			slot := netip.AddrPortFrom(s.far.Host, circuitZero+2*uint16(circuit))
			response = fmt.Appendf(response, "I: 1\r\n\r\n%s", sim.SDP(slot, sim.PCMA).Body)
		}
		send(response, from)
	})
	s.near.edit(fmt.Sprintf(`{local: "%s:10000", remote: "%s:10000"}`, s.near.Host, s.far.Host),
		fmt.Sprintf(`{type: mgcp, remote: "%s", endpoints: "ds/[1-%d]@tdm", rtp: "%s:10000"}`, at, siteCircuits, s.near.Host))
	f := losing(5, []string{"packet-loss link", "packet-loss peer", "packet-loss media gateway"}, &s.link, &s.near.phones.wire, tdm)
	f.callers = 6
	return f
}

// dnsHangs has one server for ENUM, which knows no number, and for the name of the near end's peer.
func dnsHangs(s *site) fault {
	server := new(wire)
	s.near.ENUM = netip.AddrPortFrom(ownAddress(), 5300)
	server.serve(s.t, s.near.ENUM, func(data []byte, from netip.AddrPort, send sender) {
		var question dns.Msg
		if question.Unpack(data) != nil {
			return
		}
		reply := new(dns.Msg).SetReply(&question)
		if question.Question[0].Qtype == dns.TypeA {
			reply.Answer = append(reply.Answer, must(dns.NewRR("peer.example. 1 A "+s.near.Peer.Addr().String())))
		}
		send(must(reply.Pack()), from)
	})
	s.near.edit(s.near.Peer.String(), fmt.Sprint("peer.example:", peerPort))
	s.near.edit("\nsip:\n", fmt.Sprintf("\nsip:\n  dns_servers: %q\n", s.near.ENUM))
	return losing(100, []string{"dns-down ENUM", "dns-down SIP"}, server)
}

func postgresHangs(s *site) fault {
	address, v := must(url.Parse(testenv.Database(s.t))), new(valve)
	address.Host, address.RawQuery = v.relay(s.t, filepath.Join(address.Query().Get("host"), ".s.PGSQL.5432")).String(), ""
	s.near.add(fmt.Sprintf("store: {url: %q}", address))
	return fault{begin: v.Lock, end: v.Unlock, alarms: []string{"database-away"}}
}

func sqliteIsLocked(s *site) fault {
	db := must(sql.Open("sqlite", "file:"+filepath.Join(s.near.dir, "tandem.db")+"?_txlock=exclusive&_pragma=busy_timeout(30000)"))
	s.t.Cleanup(func() { db.Close() })
	var lock *sql.Tx
	return fault{begin: func() { lock = must(db.Begin()) }, end: func() { check(s.t, lock.Rollback()) }, alarms: []string{"records-waiting"}}
}

// ipSCPHangs has the far end ask about each of its calls, as a switch does.
func ipSCPHangs(s *site) fault {
	server := startCrowd(s.t, netip.AddrPortFrom(ownAddress(), peerPort), s.near.sip(), true)
	s.near.edit("  peers: ", fmt.Sprintf("  peers:\n    - {name: server, address: %q}\n    - ", server.Address))
	s.near.add("in: {subsystems: {ssn: 241, protocol: inap}, triggers: {service_key: 10, to: server, on_failure: continue}}")
	s.far.add("in: {scps: {name: near, point_code: 1, ssn: 241, protocol: inap, service_key: 10, timeout: 20s}}")
	s.far.edit("from: peer,", "from: peer, ask: near,")
	return losing(100, []string{"ip-scp-down"}, &server.wire)
}

func webServiceHangs(s *site) fault {
	v := new(valve)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var call struct{ Called string }
		if v.pass(); json.NewDecoder(r.Body).Decode(&call) != nil {
			w.WriteHeader(http.StatusMethodNotAllowed)
		}
		fmt.Fprintf(w, `{"response": [{"id": %q}]}`, call.Called)
	}))
	s.t.Cleanup(server.Close)
	s.near.add(fmt.Sprintf("services: {name: web, type: gin, url: %q, on_failure: continue}", server.URL))
	s.near.edit("{from: peer, to: exchange}", "{from: peer, to: [web, exchange]}\n  - {from: web, to: exchange}")
	return fault{begin: v.Lock, end: v.Unlock, alarms: []string{"web-service-down"}}
}

// diskIsFull has the journal, the spool, SQLite and the log on one small disk.
func diskIsFull(s *site) fault {
	const size = 8 << 20
	if err := unix.Mount("tmpfs", s.near.dir, "tmpfs", 0, fmt.Sprint("mode=700,size=", size)); err != nil {
		testenv.Missing(s.t, "root, to mount a small disk: "+err.Error())
	}
	s.t.Cleanup(func() { check(s.t, unix.Unmount(s.near.dir, unix.MNT_DETACH)) })
	ballast := filepath.Join(s.near.dir, "ballast")
	return fault{
		begin: func() {
			if err := os.WriteFile(ballast, make([]byte, size), 0o600); !errors.Is(err, unix.ENOSPC) {
				s.t.Errorf("the disk is not full: %v", err)
			}
		},
		end:    func() { check(s.t, os.Remove(ballast)) },
		alarms: []string{"journal-disk", "records-disk", "records-waiting"},
	}
}

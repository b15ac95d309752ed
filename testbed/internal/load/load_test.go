package load

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/gateway"
)

// usual is a gateway at NET.1, whose neighbours are at NET.2.
const usual = `
numbering: {country_code: "44"}
ss7:
  point_code: 2
  links: {name: stp, transport: tcp, connect: NET.2, routing_context: 1}
trunks: {name: exchange, point_code: 1, circuits: "1-15,17-200,300", bearer: {local: NET.1:10000, remote: NET.2:10000}}
sip:
  listen: [udp:NET.1, tcp:NET.1]
  peers: {name: voip, address: NET.2:5070, trusted: true}
media: {address: NET.1}
in:
  subsystems: {ssn: 241}
  triggers: {service_key: 10, to: voip}
routes:
  - {from: exchange, prefix: +4420, to: voip}
  - {from: voip, to: exchange}
admin: {listen: NET.1}
`

// configured applies pairs of an old text and a new one, and picks a loopback network.
func configured(t *testing.T, edits ...string) *config.Config {
	t.Helper()
	network := fmt.Sprintf("127.%d.%d", 1+rand.N(254), rand.N(255))
	text := strings.ReplaceAll(strings.NewReplacer(edits...).Replace(usual), "NET", network)
	cfg, err := config.Parse("tandem.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return cfg
}

func started(t *testing.T, cfg *config.Config) *gateway.Gateway {
	t.Helper()
	g, err := gateway.Start(cfg, gateway.Options{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(g.Close)
	return g
}

// run is patient, so that a busy machine fails no call.
func run(ctx context.Context, t *testing.T, cfg *config.Config, o Options) Report {
	t.Helper()
	o.Rate, o.Timeout = cmp.Or(o.Rate, 200), cmp.Or(o.Timeout, time.Minute)
	report, err := Run(ctx, cfg, o)
	if err != nil {
		t.Fatal(err)
	}
	return report
}

// assertIdle waits, since a call leaves the gateway's loops a moment after its last message.
func assertIdle(t *testing.T, g *gateway.Gateway) {
	t.Helper()
	for deadline := time.Now().Add(30 * time.Second); ; g.AwaitLoops() {
		c := g.Census()
		if c.Calls+c.Circuits.Busy+c.Circuits.Releasing+c.SIP.Sessions+c.Dialogues+c.Ports == 0 {
			break
		}
		if time.Now().After(deadline) {
			t.Fatalf("the gateway still has %+v", c)
		}
	}
	for protocol, count := range g.Health().Malformed {
		if count > 0 {
			t.Errorf("%d %s messages were malformed", count, protocol)
		}
	}
}

var everyProtocol = Mix{ISUP: 1, SIP: 1, INAP: 1}

func TestEveryKindOfNeighbour(t *testing.T) {
	t.Parallel()
	const link, peer = "transport: tcp, connect: NET.2, routing_context: 1", "trusted: true"
	for name, edits := range map[string][]string{
		"ASP":                   nil,
		"SG in UDP":             {link, "transport: sctp-udp, listen: NET.1, role: sg, routing_context: 1, network_appearance: 7"},
		"ASP in UDP":            {link, "transport: sctp-udp, connect: NET.2, peer_udp_port: 9900, traffic_mode: override"},
		"IPSP":                  {link, "transport: tcp, listen: NET.1, allow: NET.2, role: ipsp"},
		"IPSP, double exchange": {link, link + ", role: ipsp, peer_routing_context: 2"},
		"M2PA":                  {link, "transport: sctp-udp, connect: NET.2, protocol: m2pa, adjacent_point_code: 1"},
		"ANSI":                  {"point_code: 2", "point_code: 2\n  variant: ansi"},
		"CAP":                   {"ssn: 241", "ssn: 146, protocol: cap"},
		"overlap":               {"point_code: 1,", "point_code: 1, dialling: overlap,"},
		"SIP on TCP":            {peer, peer + ", transport: tcp"},
		"PRACK and probes":      {peer, peer + ", prack: required, probe: 1s"},
		"untrusted":             {peer, "trusted: false"},
		"SIP-I":                 {peer, peer + ", isup: itu"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			cfg := configured(t, edits...)
			g := started(t, cfg)
			r := run(t.Context(), t, cfg, Options{Mix: everyProtocol, Count: 60, Busy: 25, Abandon: 25})
			if r.Completed != 60 || len(r.Traffic) != 3 {
				t.Fatal(r)
			}
			for _, each := range r.Traffic {
				if each.Answered == 0 || each.Busy == 0 || each.Abandoned == 0 && each.Protocol != INAP ||
					each.Onward.Count != each.Placed || each.Answer.Count != each.Answered {
					t.Errorf("%+v", each)
				}
			}
			assertIdle(t, g)
		})
	}
}

func failures(r Report) (all []Failure) {
	for _, each := range r.Traffic {
		all = append(all, each.Failures...)
	}
	return all
}

func TestHowCallsFail(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		edits []string
		o     Options
		want  Failure
	}{
		"no route": {nil, Options{Mix: Mix{ISUP: 1}, Called: "+33123456789"}, Failure{"refused", "cause 3", 3}},
		"no route from SIP": {
			[]string{"from: voip,", "from: voip, prefix: +1,"}, Options{Mix: Mix{SIP: 1}, Called: "+33123456789"}, Failure{"refused", "status 404", 3},
		},
		"no voice": {
			[]string{"media: {", "media: {timeout: 1s, "}, Options{Mix: Mix{SIP: 1}, Hold: time.Hour}, Failure{"dropped", "BYE", 3},
		},
		"no circuit": {
			[]string{`"1-15,17-200,300"`, "1-2, blocked: all"}, Options{Mix: Mix{ISUP: 1}}, Failure{"unsent", "no idle circuit", 3},
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			cfg := configured(t, c.edits...)
			started(t, cfg)
			c.o.Count = 3
			if r := run(t.Context(), t, cfg, c.o); fmt.Sprint(failures(r)) != fmt.Sprint([]Failure{c.want}) || r.Failed != 3 || r.Completed != 0 {
				t.Error(r)
			}
		})
	}
}

func TestAGatewayThatFallsSilentIsSentRepeats(t *testing.T) {
	t.Parallel()
	cfg := configured(t)
	g := started(t, cfg)
	// The first call is still held when the gateway goes, and the second comes after.
	r := run(t.Context(), t, cfg, Options{Mix: Mix{SIP: 1}, Count: 2, Rate: 0.4, Hold: 2500 * time.Millisecond, Timeout: 2 * time.Second, Progress: func(p Progress) {
		if p.Answered == 1 {
			g.Close()
		}
	}})
	want := []Failure{{"silent", "no response", 1}, {"silent", "release not confirmed", 1}}
	if fmt.Sprint(failures(r)) != fmt.Sprint(want) || r.Retransmissions < 4 {
		t.Error(r)
	}
}

func TestAnInterruptionReleasesEveryCall(t *testing.T) {
	t.Parallel()
	cfg := configured(t)
	g := started(t, cfg)
	ctx, interrupt := context.WithCancel(t.Context())
	r := run(ctx, t, cfg, Options{Mix: Mix{ISUP: 1, SIP: 1}, Rate: 40, Count: 150, Ring: 300 * time.Millisecond, Hold: time.Hour, Voice: 100, Progress: func(p Progress) {
		if p.Answered >= 10 {
			interrupt()
		}
	}})
	if !r.Interrupted || r.Failed > 0 || r.Completed < 10 || r.Voice.Heard == 0 {
		t.Error(r)
	}
	assertIdle(t, g)
}

func TestDualSeizuresFailNoCall(t *testing.T) {
	t.Parallel()
	cfg := configured(t)
	g := started(t, cfg)
	// Both ends start from the lowest circuit, and these calls are all due at once.
	if r := run(t.Context(), t, cfg, Options{Mix: Mix{ISUP: 1, SIP: 1}, Rate: highestRate, Count: 80, Priority: 100}); r.Completed != 80 {
		t.Error(r)
	}
	assertIdle(t, g)
}

func TestOtherMachinesAreRefused(t *testing.T) {
	t.Parallel()
	here := machine{}
	for _, c := range []struct{ from, to, want string }{
		{"connect: NET.2", "connect: 192.0.2.1", `link "stp" is at 192.0.2.1`},
		{"connect: NET.2", "listen: 0.0.0.0, allow: 192.0.2.0/24", `link "stp" allows is at 192.0.2.0/24`},
		{"remote: NET.2", "remote: 192.0.2.1", `trunk "exchange" is at 192.0.2.1`},
		{"address: NET.2", "address: 192.0.2.1", `peer "voip" is at 192.0.2.1`},
		{"address: NET.2", "address: sip.example.net", `peer "voip" is at sip.example.net`},
		{"udp:NET.1", "udp:192.0.2.1", "a SIP listener is at 192.0.2.1"},
		{"media: {", "media: {advertise: 192.0.2.1, ", "the relay is at 192.0.2.1"},
		{"media:", "enum: {servers: 192.0.2.1}\nmedia:", "an ENUM server is at 192.0.2.1"},
	} {
		if err := here.holds(configured(t, c.from, c.to)); err == nil || !strings.Contains(err.Error(), c.want) || !strings.Contains(err.Error(), "--remote") {
			t.Errorf("%s: got %v", c.to, err)
		}
	}
}

func TestARunIsRefusedBeforeItOpensAnything(t *testing.T) {
	t.Parallel()
	cfg := configured(t, "media:", "enum: {servers: 192.0.2.1}\nmedia:") // which the load itself never sends to
	if _, err := Run(t.Context(), cfg, Options{Mix: everyProtocol, Rate: 1, Timeout: time.Second}); err == nil || !strings.Contains(err.Error(), "--remote") {
		t.Error(err)
	}
}

func TestWithoutAGateway(t *testing.T) {
	t.Parallel()
	ctx, interrupt := context.WithCancel(t.Context())
	interrupt()
	_, err := Run(ctx, configured(t), Options{Mix: everyProtocol, Rate: 1, Timeout: time.Second})
	if !errors.Is(err, ErrNoGateway) || !strings.Contains(err.Error(), `link "stp" to come up`) {
		t.Error(err)
	}
}

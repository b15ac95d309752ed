//go:build linux

package interop

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"testing"

	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/gateway"
	"github.com/tandem-gw/tandem/internal/tap"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// relayConfig has two processes of one server on one port, and an M2PA link to the SS7 side.
const relayConfig = `
ss7:
  point_code: 7
  links:
    - {name: absent, role: sg, transport: tcp, listen: %[1]s, allow: %[4]s, routing_context: 1, reaches: 1}
    - {name: node, role: sg, transport: tcp, listen: %[1]s, allow: %[2]s, routing_context: 1, reaches: 1}
    - {name: ss7, protocol: m2pa, transport: sctp-udp, connect: %[3]s, local: %[1]s, adjacent_point_code: 2, link_code: 3, reaches: 2}
  relay: [{destination: 1}, {destination: 2}]
`

// TestCallsThroughARelayOverM2PA has the relay in this process, for the sake of its tap:
//
//	phone ─ Tandem ─ M3UA ─ Tandem as SG ─ M2PA ─ Tandem ─ phone
func TestCallsThroughARelayOverM2PA(t *testing.T) {
	t.Parallel()
	node, exchange := facing(ownAddress(), ownAddress())
	middle := ownAddress()
	node.Link = fmt.Sprintf("transport: tcp, connect: %s, local: %s, routing_context: 1", middle, node.Host)
	exchange.Link = fmt.Sprintf("protocol: m2pa, transport: sctp-udp, listen: %s, adjacent_point_code: 7, link_code: 3", exchange.Host)
	first, second := startTandem(t, node), startTandem(t, exchange)

	cfg, err := config.Parse("relay.yaml", fmt.Appendf(nil, relayConfig, middle, node.Host, exchange.Host, ownAddress()))
	check(t, err)
	cfg.Admin, cfg.SIP.Listen, cfg.Media.Address = config.Admin{}, nil, middle
	var file bytes.Buffer
	recorder := tap.NewPcapWriter(&file)
	relay, err := gateway.Start(cfg, gateway.Options{Tap: recorder.Write})
	check(t, err)
	defer relay.Close()

	phoneA, phoneB := startPhone(t, node.Peer, node.sip()), startPhone(t, exchange.Peer, exchange.sip())
	awaitTrunk(phoneA)
	awaitTrunk(phoneB)
	converse(t, phoneA, phoneB)

	check(t, relay.StopLink("absent")) // the socket stays, for the other
	check(t, relay.StopLink("node"))
	check(t, relay.StartLink("node"))
	eventually(t, "link to the node", func() bool { return relay.Links()[1].State == mtp3.LinkActive })
	awaitTrunk(phoneA)
	converse(t, phoneB, phoneA)
	if status := relay.Links()[1]; status.Peer.Addr() != node.Host || status.Relayed == 0 || status.Malformed > 0 {
		t.Errorf("the link to the node has the status %+v", status)
	}
	first.finish()
	second.finish()
	relay.Close()

	check(t, recorder.Flush())
	expectSoundM2PA(t, dissect(t, write(t, t.TempDir(), "relay.pcap", file.String()), "-Y", "m2pa", "-e", "_ws.col.Info"))
}

func expectSoundM2PA(t *testing.T, packets []packet) {
	layers := regexp.MustCompile(`:sctp:m2pa(:mtp3:(mtp3mg|isup(:q931)*))?$`)
	for _, p := range packets {
		const note = "4194304" // the mildest severity that ISUP draws
		warned := slices.ContainsFunc(p["_ws.expert.severity"], func(level string) bool { return level != note })
		if warned || p["_ws.malformed"] != nil || !layers.MatchString(p.get("frame.protocols")) {
			t.Errorf("tshark finds fault with %v", p)
		}
	}
	for _, name := range []string{"Alignment", "Proving Emergency", "Ready", "SLTM", "SLTA", "TRA", "TFA", "IAM", "ANM", "RLC", "Out of Service"} {
		if !slices.ContainsFunc(values(packets, "_ws.col.Info"), regexp.MustCompile(`\b`+name+`\b`).MatchString) {
			t.Errorf("tshark finds no %s in %d packets of M2PA", name, len(packets))
		}
	}
}

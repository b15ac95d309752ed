package config

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/media/mgcp"
)

const (
	nailedKeys = "      local: 127.0.0.1:10000\n      remote: 127.0.0.1:30000\n"
	mgcpBearer = `      {type: mgcp, remote: 127.0.0.2, endpoints: "ds/[1-2]@mgw"}` + "\n"
)

func TestMGCPDefaults(t *testing.T) {
	c := mustParse(t, strings.Replace(small, nailedKeys, mgcpBearer, 1))
	checkEqual(t, c.Trunks[0].Bearer, Bearer{Codec: PCMA, Local: ipPort("127.0.0.1:0"), MGCP: &MGCP{
		Gateway:   MGCPGateway{Local: ipPort("127.0.0.1:2727"), Remote: ipPort("127.0.0.2:2427"), Heartbeat: 5 * time.Second, Timeout: 10 * time.Second},
		Endpoints: []mgcp.Endpoint{"ds/1@mgw", "ds/2@mgw"}, PacketTime: 20 * time.Millisecond,
	}})
}

func TestEveryMGCPKey(t *testing.T) {
	const keys = `      {type: mgcp, codec: pcmu, local: 0.0.0.0:2728, remote: 192.0.2.2:2428, rtp: 192.0.2.1:10000,
       endpoints: [b@mgw, a@mgw], packet_time: 30ms, heartbeat: 1m, timeout: 2s}` + "\n"
	c := mustParse(t, strings.Replace(small, nailedKeys, keys, 1))
	checkEqual(t, c.Trunks[0].Bearer, Bearer{Codec: PCMU, Local: ipPort("192.0.2.1:10000"), MGCP: &MGCP{
		Gateway:   MGCPGateway{Local: ipPort("0.0.0.0:2728"), Remote: ipPort("192.0.2.2:2428"), Heartbeat: time.Minute, Timeout: 2 * time.Second},
		Endpoints: []mgcp.Endpoint{"b@mgw", "a@mgw"}, PacketTime: 30 * time.Millisecond,
	}})
}

var endpointNames = map[string]string{
	"ds/e1-[1-2]/[15,17]@mgw":       "[ds/e1-1/15@mgw ds/e1-1/17@mgw ds/e1-2/15@mgw ds/e1-2/17@mgw]",
	"rtpbridge/[0x9-0xA, 0x10]@mgw": "[rtpbridge/9@mgw rtpbridge/a@mgw rtpbridge/10@mgw]",
	"S0/DS1-0/[09-10]b@[192.0.2.2]": "[S0/DS1-0/09b@[192.0.2.2] S0/DS1-0/10b@[192.0.2.2]]",
}

func TestEndpointRanges(t *testing.T) {
	for pattern, want := range endpointNames {
		if got, err := parseEndpoints(pattern); fmt.Sprint(got) != want {
			t.Errorf("%s is %v, %v", pattern, got, err)
		}
	}
}

func TestBadMGCP(t *testing.T) {
	changed := func(old, text, want string) mistake {
		return mistake{nailedKeys, strings.Replace(mgcpBearer, old, text, 1), `11: trunk "exchange": bearer: ` + want}
	}
	added := func(keys, want string) mistake { return changed("}", ", "+keys+"}", want) }
	second := func(keys, want string) mistake {
		return mistake{nailedKeys, mgcpBearer + "  - {name: b, point_code: 1, circuits: 3, bearer: {type: mgcp, " + keys + "}}\n", `12: trunk "b": bearer: ` + want}
	}
	checkMistakes(t, []mistake{
		{nailedKeys, nailedKeys + "      heartbeat: 1s\n", `13: trunk "exchange": bearer: heartbeat: applies only with type: mgcp`},
		{nailedKeys, "      type: mgcp\n      remote: 127.0.0.2\n", `10: trunk "exchange": bearer: endpoints: is missing`},
		{nailedKeys, strings.Replace(mgcpBearer, "127.0.0.2", "192.0.2.2", 1), `10: trunk "exchange": bearer: local: 127.0.0.1 cannot be reached from 192.0.2.2`},
		{nailedKeys, strings.Replace(mgcpBearer, "127.0.0.2", "192.0.2.2, local: 0.0.0.0", 1), `10: trunk "exchange": bearer: rtp: 127.0.0.1 cannot be reached`},
		changed("mgcp", "h248", `type: "h248" is not a choice here`),
		changed("1-2", "1-3", "endpoints: names 3, and the trunk has 2 circuits"),
		changed("1-2", "1,1", "endpoints: ds/1@mgw is listed twice"),
		changed("1-2", "2-1", "endpoints: 2-1 runs backwards"),
		changed("1-2", "a-f", `endpoints: "a-f" is not a number or a range`),
		changed("[1-2]", "[1-999]/[1-999]", "endpoints: names more endpoints than a trunk can have"),
		changed("[1-2]", "*", `endpoints: "ds/*@mgw" is not an endpoint's name`),
		changed("@mgw", "", `endpoints: "ds/[1-2]" is not an endpoint's name`),
		added("packet_time: 25ms", `packet_time: "25ms" is not a choice here`),
		added("timeout: 21s", "timeout: after 21s"),
		added(`local: "::1"`, "local: ::1 cannot reach 127.0.0.2"),
		added("rtp: 127.0.0.1:20000", "rtp: its ports, 20002-20005, meet those of media"),
		second("remote: 127.0.0.2, endpoints: DS/2@mgw", `endpoints: DS/2@mgw is also in trunk "exchange"`),
		second("remote: 127.0.0.2, endpoints: ds/3@mgw, heartbeat: 1s", `remote: trunk "exchange" has this gateway too`),
		second("remote: 127.0.0.3, endpoints: ds/1@mgw, local: 0.0.0.0", "local: UDP port 2727 on 0.0.0.0 is taken"),
	})
}

func FuzzParseEndpoints(f *testing.F) {
	for pattern := range endpointNames {
		f.Add(pattern)
	}
	f.Fuzz(func(t *testing.T, pattern string) {
		names, _ := parseEndpoints(pattern)
		if len(names) > maxEndpoints {
			t.Fatalf("%d names", len(names))
		}
		for _, name := range names {
			if strings.ContainsAny(string(name), " \t\r\n*$") || !name.Covers(name) {
				t.Fatalf("%q is no name for one endpoint", name)
			}
		}
	})
}

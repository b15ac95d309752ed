package config

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/m3ua"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

const manyLinks = `ss7:
  point_code: 2
  links:
    - {name: a, protocol: m2pa, adjacent_point_code: 7, connect: [192.0.2.1, 198.51.100.1], local: ["192.0.2.2:3565", 198.51.100.2], reaches: [1, 7]}
    - {name: b, protocol: m2pa, adjacent_point_code: 7, link_code: 1, connect: 192.0.2.3, reaches: [7, 1]}
    - {name: spare, connect: 192.0.2.4, traffic_mode: override, standby: true, priority: 2, reaches: 1}
    - {name: one, role: sg, listen: 192.0.2.2, allow: 192.0.2.5, routing_context: 5, reaches: 5}
    - {name: two, role: sg, listen: 192.0.2.2, allow: 192.0.2.6, routing_context: 5, reaches: [5]}
  relay:
    - {destination: 5, origins: 1, services: isup, circuits: 1-2, to: one}
    - {destination: 1}
trunks:
  - {name: exchange, point_code: 1, circuits: 1-2, bearer: {local: 127.0.0.1:10000, remote: 127.0.0.1:30000}}
`

func TestSeveralLinks(t *testing.T) {
	ss7 := mustParse(t, manyLinks).SS7
	a, b, spare, one, two := ss7.Links[0], ss7.Links[1], ss7.Links[2], ss7.Links[3], ss7.Links[4]
	checkEqual(t, a, Link{
		Name: "a", Protocol: M2PA, Transport: LinkSCTP, Adjacent: 7, Priority: 1, Reaches: []mtp3.PointCode{1, 7},
		Connect: ipPort("192.0.2.1:3565"), MoreFar: []netip.Addr{ip("198.51.100.1")},
		Local: ipPort("192.0.2.2:3565"), MoreOwn: []netip.Addr{ip("198.51.100.2")},
	})
	checkEqual(t, []bool{spare.Standby, spare.Priority == 2, spare.TrafficMode == m3ua.Override}, []bool{true, true, true})
	checkEqual(t, []bool{a.InSetWith(b), one.InServerWith(two), one.ListensWith(two)}, []bool{true, true, true})
	checkEqual(t, []bool{one.InSetWith(two), a.InServerWith(b), a.ListensWith(b)}, []bool{false, false, false})
	checkEqual(t, ss7.Relay, []RoutingKey{
		{Destination: 5, Origins: []mtp3.PointCode{1}, Services: []mtp3.Service{mtp3.ISUP}, Circuits: []isup.CIC{1, 2}, To: []string{"one"}},
		{Destination: 1},
	})
}

func TestMistakesAmongSeveralLinks(t *testing.T) {
	for _, c := range []struct{ old, new, want string }{
		{"protocol: m2pa", "protocol: m2ua", `4: link "a": protocol: "m2ua" is not a choice`},
		{"adjacent_point_code: 7, ", "", `4: link "a": adjacent_point_code: is missing`},
		{"link_code: 1", "link_code: 16", `5: link "b": link_code: "16" does not fit`},
		{"link_code: 1, ", "", `5: link "b": link_code: 0 is also that of link "a"`},
		{"link_code: 1", "link_code: 1, role: sg", `5: link "b": role: applies only with protocol m3ua`},
		{"link_code: 1", "link_code: 1, priority: 3", `5: link "b": priority: differs from that of link "a"`},
		{"[7, 1]", "7", `5: link "b": reaches: differs from that of link "a"`},
		{"standby: true", "link_code: 1", `6: link "spare": link_code: applies only with protocol m2pa`},
		{"allow: 192.0.2.5", "allow: 192.0.2.5, standby: true", `7: link "one": standby: applies only with role asp`},
		{"allow: 192.0.2.6", "allow: 192.0.2.0/24", `8: link "two": listen: 192.0.2.2:2905 is taken by link "one"`},
		{"allow: 192.0.2.6", "allow: 192.0.2.6, traffic_mode: override", `8: link "two": traffic_mode: differs from that of link "one"`},
		{"198.51.100.1]", `"198.51.100.1:9"]`, `4: link "a": connect: has port 9, and the first address 3565`},
		{"198.51.100.1]", `"::1"]`, `4: link "a": connect: ::1 cannot go with 192.0.2.1`},
		{"198.51.100.1]", "192.0.2.1]", `4: link "a": connect: 192.0.2.1 is listed twice`},
		{"198.51.100.2]", "0.0.0.0]", `4: link "a": local: 0.0.0.0 stands for every address`},
		{"connect: 192.0.2.3", "connect: []", `5: link "b": connect: is empty`},
		{"connect: 192.0.2.3", "listen: [127.0.0.1, 192.0.2.2]", `5: link "b": allow: is missing`},
		{"priority: 2, reaches: 1", "priority: 2", `6: link "spare": reaches: is missing`},
		{"reaches: [5]", "reaches: [2]", `8: link "two": reaches: 2 is our own point code`},
		{"{destination: 1}", "{destination: 9}", `11: relay key 2: destination: no link reaches 9`},
		{"{destination: 1}", "{origins: 5}", `11: relay key 2: destination: is missing`},
		{"origins: 1", "origins: 9", `10: relay key 1: origins: no link reaches 9`},
		{"services: isup", "services: sccp", `10: relay key 1: circuits: applies only with services isup`},
		{"to: one", "to: three", `10: relay key 1: to: there is no link "three"`},
		{"to: one", "to: spare", `10: relay key 1: to: link "spare" does not reach 5`},
		{"[5]}\n  relay:", "[2]}\n  relay:\n    - {destination: 2, circuits: 2-9}", `10: relay key 1: takes circuit 2 from trunk "exchange"`},
	} {
		_, err := Parse("tandem.yaml", []byte(strings.Replace(manyLinks, c.old, c.new, 1)))
		if err == nil || !strings.HasPrefix(err.Error(), "tandem.yaml:"+c.want) || strings.Contains(err.Error(), "\n") {
			t.Errorf("with %q:\n got %v\nwant %s", c.new, err, c.want)
		}
	}
}

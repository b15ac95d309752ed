package config

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"strings"
	"testing"
)

// A mistake is an edit of the small configuration, and the start of the only line that it earns.
// With nothing to replace, the text is added at the end, on line 19.
type mistake struct{ old, text, want string }

func checkMistakes(t *testing.T, mistakes []mistake) {
	t.Helper()
	for _, m := range mistakes {
		text := small + m.text
		if m.old != "" {
			text = strings.Replace(small, m.old, m.text, 1)
		}
		_, err := Parse("f", []byte(text))
		if err == nil || !strings.HasPrefix(err.Error(), "f:"+m.want) || strings.Contains(err.Error(), "\n") {
			t.Errorf("with %.80q\ngot  %v\nwant f:%s", m.text, err, m.want)
		}
	}
}

func TestBadYAML(t *testing.T) {
	bomb := "a0: &a0 [x, x]\n"
	for i := range 80 {
		bomb += fmt.Sprintf("a%d: &a%[1]d [*a%d, *a%[2]d]\n", i+1, i)
	}
	checkMistakes(t, []mistake{
		{small, "", "1: the file is empty"},
		{small, "# nothing\n---\n", "1: the file is empty"},
		{small, "hello", "1: expected keys with values"},
		{small, "\xd4\xc3\xb2\xa1\x02\x00\x04\x00", "1: the file is not text"},
		{small, strings.Repeat("#", maxFileSize+1), "1: the file is larger than 8 MiB"},
		{small, strings.Repeat("[", 10000), "1: values are nested too deeply"},
		{small, strings.Repeat("- ", 10000), "1: values are nested too deeply"},
		{small, strings.Repeat("a: ", 10000), "1: values are nested too deeply"},
		{small, strings.Repeat("&a !!str ", 10000), "1: values are nested too deeply"},
		{small, strings.Repeat("a: 1\n", maxKeys+1), "100001: more than 100000 keys stand side by side"},
		{small, "[&a " + strings.Repeat("a", 1<<16) + strings.Repeat(", *a ", 1000) + "]", "1: with its aliases written out"},
		{small, strings.Repeat("k", maxKey+1) + ": [1]", "1: a key has more than 256 characters"},
		{small, bomb, "1: with its aliases written out"},
		{"  point_code: 2", "\tpoint_code: 2", "2: the line is indented with a tab"},
		{"  point_code: 2", "\u00a0 point_code: 2", "2: the line holds U+00A0"},
		{"", "---\nlog: {}", "19: a second YAML document"},
		{"", "routes: []", "19: routes: is already set on line 17"},
		{"", "log: *quiet", "19: no anchor &quiet"},
		{"", "log: &loop {level: *loop}", "19: no anchor &loop"},
		{"", "log: {<<: 5}", "19: <<: can merge only keys with values"},
		{"", "log: !include log.yaml", "19: the tag !include"},
		{"", "log: {level:info}", "19: log: level:info: unknown key: put a space after the colon"},
		{"", "log: {level: info", "19: not valid YAML"},
		{"", "data_dir: caf\xe9", `19: data_dir: "caf�" holds a character of an unknown encoding`},
		{"circuits: 1-2", "circuits:", `9: trunk "exchange": circuits: is empty`},
		{"point_code: 1", "point_code:", `8: trunk "exchange": point_code: has no value`},
		{"point_code: 1", "point_code: [1]", `8: trunk "exchange": point_code: expected a single value`},
	})
	_, err := Parse("f", []byte("admin:\n  listen: [::1]:8080\n"))
	if err == nil || !strings.Contains(err.Error(), "put an IPv6 address in quotes") {
		t.Errorf("a bare IPv6 address: %v", err)
	}
}

func TestUnknownKeys(t *testing.T) {
	checkMistakes(t, []mistake{
		{"circuits:", "cicruits:", `9: trunk "exchange": cicruits: unknown key: did you mean "circuits"?`},
		{"trunks:", "trunk:", `6: trunk: unknown key: did you mean "trunks"?`},
		{"ss7:", "SS7:", `1: SS7: unknown key: did you mean "ss7"?`},
		{"peers:", "peer:", `14: sip: peer: unknown key: did you mean "peers"?`},
		{"name: voip", "naem: voip", `15: peer 1: naem: unknown key: did you mean "name"?`},
		{"connect:", "conect:", `5: link "stp": conect: unknown key: did you mean "connect"?`},
		{"", "log: {colour: true}", "19: log: colour: unknown key: the keys here are level, format"},
		{"1-2", "1-2\n    timers: {release: 1s}", `10: trunk "exchange": timers: release: unknown key: the keys here are t1, t2,`},
	})
}

func TestBadLinks(t *testing.T) {
	const connect, more = "connect: 127.0.0.1", "connect: 127.0.0.1\n      "
	checkMistakes(t, []mistake{
		{strings.Split(small, "trunks")[0], "", "1: ss7: is missing"},
		{"  point_code: 2\n", "", "1: ss7: point_code: is missing"},
		{"point_code: 2", "point_code: 16384", "2: ss7: point_code: point code 16384 is above 16383"},
		{"point_code: 2", "point_code: 1-2-200\n  variant: asni", `3: ss7: variant: "asni" is not a choice here: use itu or ansi`},
		{"point_code: 2", "point_code: 1-2-200\n  point_code_format: 25", "3: ss7: point_code_format:"},
		{"    - name: stp\n      " + connect + "\n", "", "3: ss7: links: is empty"},
		{connect, "role: sg", `4: link "stp": has no address`},
		{connect, "connect: stp.example.net:2905", `5: link "stp": connect: "stp.example.net" is not an IP address`},
		{connect, "connect: 0.0.0.0", `5: link "stp": connect: 0.0.0.0 is not the address of one host`},
		{connect, "connect: 127.0.0.1:70000", `5: link "stp": connect: port "70000" does not fit`},
		{connect, "listen: 0.0.0.0", `4: link "stp": allow: is missing`},
		{connect, "listen: 0.0.0.0\n      allow: []", `6: link "stp": allow: is empty`},
		{connect, "listen: 0.0.0.0\n      allow: 10.0.0.0/33", `6: link "stp": allow: "10.0.0.0/33" is not`},
		{connect, "listen: 127.0.0.1:8080\n      transport: tcp", `5: link "stp": listen: TCP port 8080 on 127.0.0.1 is taken by admin: listen`},
		{connect, more + "listen: 127.0.0.1", `6: link "stp": listen: cannot go with connect`},
		{connect, more + "allow: 127.0.0.1", `6: link "stp": allow: applies only with listen`},
		{connect, more + "local: ::1", `6: link "stp": local: ::1 cannot reach 127.0.0.1`},
		{connect, more + "udp_port: 9899", `6: link "stp": udp_port: applies only with transport sctp-udp`},
		{connect, more + "peer_routing_context: 1", `6: link "stp": peer_routing_context: applies only with role ipsp`},
		{connect, more + "heartbeat: 10", `6: link "stp": heartbeat: "10" is not a duration`},
		{connect, more + "reaches: one", `6: link "stp": reaches: "one" is not a point code`},
		{connect, more + "reaches: 3", `9: trunk "exchange": point_code: no link reaches 1`},
		{connect, connect + "\n    - {name: stp, connect: 127.0.0.2}", `6: link "stp": name: "stp" is already the name on line 4`},
	})
}

func TestBadTrunks(t *testing.T) {
	second := func(pointCode, circuits, port int) string {
		const trunk = "  - {name: b, point_code: %d, circuits: %d, bearer: {local: 0.0.0.0:%d, remote: 127.0.0.9:100}}\nsip:"
		return fmt.Sprintf(trunk, pointCode, circuits, port)
	}
	checkMistakes(t, []mistake{
		{"1-2", "1-4096", `9: trunk "exchange": circuits: 4096 is above 4095, the highest in ITU ISUP`},
		{"1-2", "2-1", `9: trunk "exchange": circuits: 2-1 runs backwards: write 1-2`},
		{"1-2", "1-5,5-9", `9: trunk "exchange": circuits: 5 is listed twice`},
		{"1-2", "1..5\n    outgoing: 1", `9: trunk "exchange": circuits: "1..5" is not a number or a range`},
		{"1-2", "1-2\n    outgoing: 2-9", `10: trunk "exchange": outgoing: 3 is not among`},
		{"1-2", "1-2\n    timers: {t7: 0}", `10: trunk "exchange": timers: t7: cannot be turned off`},
		{"point_code: 1", "point_code: 0-0-2", `8: trunk "exchange": point_code: 0-0-2 is our own point code`},
		{"name: exchange", "name: enum", `7: trunk "enum": name: "enum" stands for`},
		{":10000", "", `11: trunk "exchange": bearer: local: 127.0.0.1 needs a port`},
		{":30000", ":65532", `12: trunk "exchange": bearer: remote: circuit 2 would use port 65536, above 65535: start at 65530`},
		{":10000", ":19996", `11: trunk "exchange": bearer: local: its ports, 19998-20001, meet those of media: ports, 20000-29999, at 127.0.0.1:20000`},
		{"sip:", second(1, 2, 12000), `13: trunk "b": circuits: 2 is also in trunk "exchange" (line 7)`},
		{"sip:", second(3, 2, 10000), `13: trunk "b": bearer: local: its ports, 10004-10005, meet those of trunk "exchange"`},
	})
}

func TestBadSIPAndRoutes(t *testing.T) {
	const address, more = "127.0.0.2", "127.0.0.2\n      "
	checkMistakes(t, []mistake{
		{"sip:", "sip:\n  listen: 127.0.0.1:5060", `14: sip: listen: "127.0.0.1:5060" does not start with udp:, tcp: or tls:`},
		{"sip:", "sip:\n  listen: [udp:0.0.0.0, tcp:0.0.0.0]", "13: sip: advertise: is missing"},
		{"sip:", "sip:\n  listen: [udp:127.0.0.1, udp:127.0.0.1:5060]", "14: sip: listen: UDP port 5060 on 127.0.0.1 is taken"},
		{"name: voip", "name: exchange", `15: peer "exchange": name: "exchange" is already the name on line 7`},
		{address, "127.0.0.256", `16: peer "voip": address: "127.0.0.256" is not an IP address or a host name`},
		{address, "sip:voip.example.net", `16: peer "voip": address: "sip:voip.example.net" is not an IP address or a host name`},
		{address, more + "transport: tcp", `17: peer "voip": transport: there is no tcp listener`},
		{address, more + "timeout: 0", `17: peer "voip": timeout: cannot be turned off`},
		{address, more + "trusted: maybe", `17: peer "voip": trusted: "maybe" is neither`},
		{address, more + "causes: {to_isup: {200: 16}}", `17: peer "voip": causes: to_isup: 200: "200" does not fit: give a whole number from 400 to 699`},
		{address, more + "causes: {to_isup: {486: 128}}", `17: peer "voip": causes: to_isup: 486: "128" does not fit`},
		{address, address + "\n    - {name: b, address: 127.0.0.2:5060}", `17: peer "b": address: peer "voip" (line 15) has the same`},
		{"to: voip", "to: viop", `18: route 1: to: no trunk or peer is named "viop": did you mean "voip"?`},
		{"to: voip", "to: enmu", `18: route 1: to: no trunk or peer is named "enmu": did you mean "enum"?`},
		{"from: exchange", "from: enum", `18: route 1: from: no trunk or peer is named "enum": use exchange or voip`},
		{"to: voip", "to: enum", "18: route 1: to: enum has no server to ask"},
		{"to: voip", "to: [voip, voip]", "18: route 1: to: voip is listed twice"},
		{", to: voip", "", "18: route 1: to: is missing"},
		{"to: voip", "to: voip, prefix: +44 20", `18: route 1: prefix: "+44 20" is not the start of a number`},
		{"to: voip", "to: voip, prefix: +44, prepend: 0", "18: route 1: prepend: 0 would go in front of the number's plus sign"},
		{"", "  - {from: exchange, to: exchange}", "19: route 2: has the same from and prefix as route 1 (line 18)"},
		{"", "  - {to: enum}\nenum: {servers: dns}", `20: enum: servers: "dns" is not an IP address`},
	})
}

func TestBadSettings(t *testing.T) {
	checkMistakes(t, []mistake{
		{"", "numbering: {country_code: 0044, area_code: 20}", `19: numbering: country_code: "0044" is not a country code`},
		{"", "numbering: {country_code: 44, area_code: 020}", "19: numbering: area_code: 020 starts with the national prefix"},
		{"", "numbering: {area_code: 20}", "19: numbering: area_code: needs country_code"},
		{"", "numbering: {country_code: 44, international_prefix: 0}", "19: numbering: national_prefix and international_prefix are both 0"},
		{"", "media: {address: 0.0.0.0}", "19: media: address: 0.0.0.0"},
		{"", "media: {ports: 20001-20002}", "19: media: ports: 20001-20002 has no room for a call"},
		{"", "media: {ports: 60000-70000}", "19: media: ports: 60000-70000 does not fit"},
		{"", "enum: {suffixes: e164..arpa}", `19: enum: suffixes: "e164..arpa" is not a domain name`},
		{"", `admin: {listen: ":8080"}`, `19: admin: listen: ":8080" has no IP address`},
		{"", "admin: 127.0.0.1:8080", `19: admin: expected keys with values, like "listen: ..."`},
	})
}

func TestAllProblemsComeAtOnceInTheFilesOrder(t *testing.T) {
	text := strings.NewReplacer("1-2", "4096", "connect", "conect", "to: voip", "to: void").Replace(small) + "log: {level: loud}"
	_, err := Parse("tandem.yaml", []byte(text))
	checkEqual(t, fmt.Sprint(err), `tandem.yaml:5: link "stp": conect: unknown key: did you mean "connect"?
tandem.yaml:9: trunk "exchange": circuits: 4096 is above 4095, the highest in ITU ISUP
tandem.yaml:18: route 1: to: no trunk or peer is named "void": did you mean "voip"?
tandem.yaml:19: log: level: "loud" is not a choice here: use debug, info, warn or error`)
}

func TestMissingFile(t *testing.T) {
	if _, err := Load(filepath.Join(t.TempDir(), "absent.yaml")); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v", err)
	}
}

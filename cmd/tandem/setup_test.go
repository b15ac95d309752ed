package main

import (
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/miekg/dns"
)

func TestInitNeverOverwrites(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	inDir := func(args ...string) outcome {
		cmd := command(t, args...)
		cmd.Dir = dir
		return execute(t, cmd)
	}
	inDir("init").exits(0).prints("tandem.yaml")
	inDir("check").exits(0).prints("tandem.yaml is valid: 1 link, 1 trunk, 1 peer, 0 services, 2 routes.")
	path := filepath.Join(dir, "tandem.yaml")
	check(t, os.WriteFile(path, []byte("mine"), 0o600))
	inDir("init").refuses("exists already")
	if left := must(os.ReadDir(dir)); len(left) != 1 || string(must(os.ReadFile(path))) != "mine" {
		t.Errorf("the folder holds %v", left)
	}
}

func TestTheStartersCommentedKeysAreValid(t *testing.T) {
	t.Parallel()
	text := strings.NewReplacer("# enum:", "enum:", "# store:", "store:", "\n#   servers", "\n  servers", "\n#   url", "\n  url",
		"\n#   keep", "\n  keep", "# - {", "- {", "# routing_context", "routing_context").Replace(tandem(t, "init", "-").exits(0).stdout)
	tandem(t, "check", write(t, "all.yaml", []byte(text))).exits(0).prints("3 routes")
}

func TestCheckReadsTheAnnouncements(t *testing.T) {
	t.Parallel()
	path := edited(t, "admin:", "in: {announcements: {1: '"+write(t, "hello.wav", []byte("ID3 is not WAV"))+"'}}\nadmin:", "1-15", "1-4096")
	tandem(t, "check", "-c", path).refuses(path+":9: ", path+":17: in: announcements: 1: ", "convert it to WAV")
}

// enumServer knows +441632960001 only.
func enumServer(t *testing.T) (address string) {
	socket := must(net.ListenPacket("udp", "127.0.0.1:0"))
	t.Cleanup(func() { socket.Close() })
	answer := func(w dns.ResponseWriter, q *dns.Msg) {
		reply := new(dns.Msg).SetRcode(q, dns.RcodeNameError)
		if name := q.Question[0].Name; strings.EqualFold(name, "1.0.0.0.6.9.2.3.6.1.4.4.e164.arpa.") {
			reply.Rcode, reply.Answer = dns.RcodeSuccess, []dns.RR{
				must(dns.NewRR(name + ` NAPTR 10 10 "u" "E2U+sip" "!^.*$!sip:desk@example.com!" .`)),
				must(dns.NewRR(name + ` NAPTR 20 10 "u" "E2U+pstn:tel" "!^.*$!tel:+441632960001;npdi;rn=+441632000000!" .`)),
				must(dns.NewRR(name + ` NAPTR 30 10 "u" "E2U+sip" "!^.*$!sip:late@example.com!" .`)),
			}
		}
		_ = w.WriteMsg(reply)
	}
	go func() { _ = dns.ActivateAndServe(nil, socket, dns.HandlerFunc(answer)) }()
	return socket.LocalAddr().String()
}

func TestRouteExplains(t *testing.T) {
	t.Parallel()
	path := edited(t, "to: voip}", "to: [enum, voip]}\n  - {prefix: +44800, strip: 3, prepend: 0, ask: free, to: exchange}\n  - {prefix: 99, strip: 3, to: voip}",
		"admin:", "enum: {servers: '"+enumServer(t)+"'}\nin: {scps: {name: free, point_code: 1, ssn: 12, service_key: 1}}\nadmin:")
	route := func(args ...string) outcome { return tandem(t, append([]string{"route", "-c", path}, args...)...) }
	route("01632 960001").exits(0).prints("+441632960001: national", "From exchange: route 1", "sip:desk@example.com (E2U+sip): called",
		"ported to +441632000000", "sip:late@example.com (E2U+sip): not tried", "2. peer voip: at 127.0.0.1:5070",
		"From voip: route 4", "1. trunk exchange", "From any other source: no route")
	route("00441632960002", "--from", "exchange").exits(0).prints("after the prefix 00", "ENUM: has no record")
	route("112", "--from", "exchange").exits(0).prints("left as dialled", "not E.164")
	route("+448001234567", "--from", "voip").exits(0).prints("prefix +44800 is the longest", "becomes 08001234567", "SCP free")
	route("999").exits(0).prints("From any source: route 3", "cause 28")
	route("+448001234567", "--json").exits(0).prints(`"called": "08001234567"`)
	route("sales").refuses("not a telephone number")
	route("112", "--from", "nobody").refuses(`"nobody"`)
}

func TestRouteNamesThePrefixThatMatchedInAFile(t *testing.T) {
	t.Parallel()
	path := edited(t, "to: voip}", "to: voip}\n  - {prefix_file: deck.txt, to: exchange}")
	if err := os.WriteFile(filepath.Join(filepath.Dir(path), "deck.txt"), []byte("+33\n+4420\n+44\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	tandem(t, "route", "-c", path, "--from", "exchange", "+442079460000").exits(0).prints("route 2", "prefix +4420 is the longest")
}

package main

import (
	_ "embed"
	"net"
	"strings"
	"testing"
)

//go:embed testdata/tandem.yaml
var configuration string

// edited writes the configuration with changes: the old text, the new, and so on.
func edited(t *testing.T, changes ...string) (path string) {
	t.Helper()
	return write(t, "edited.yaml", []byte(strings.NewReplacer(changes...).Replace(configuration)))
}

func takenTCP(t *testing.T) (address string) {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	t.Cleanup(func() { listener.Close() })
	return listener.Addr().String()
}

func takenUDP(t *testing.T) (address string) {
	socket := must(net.ListenPacket("udp", "127.0.0.1:0"))
	t.Cleanup(func() { socket.Close() })
	return socket.LocalAddr().String()
}

func TestAPortInUse(t *testing.T) {
	t.Parallel()
	tcp, udp := takenTCP(t), takenUDP(t)
	tandem(t, "run", "-c", edited(t, "udp:127.0.0.1:0", "udp:"+udp)).exits(failed).complains("SIP", udp)
	tandem(t, "run", "-c", edited(t, "udp:127.0.0.1:0", `["udp:127.0.0.1:0", "tcp:`+tcp+`"]`)).exits(failed).complains("SIP", tcp)
	tandem(t, "run", "-c", edited(t, `"127.0.0.1:0"`, `"`+tcp+`"`)).exits(failed).complains(`link "stp"`, tcp)
	tandem(t, "run", "-c", edited(t, "listen: 127.0.0.1:0", "listen: "+tcp)).exits(failed).complains("admin", tcp)
}

func TestABadConfiguration(t *testing.T) {
	t.Parallel()
	path := edited(t, "role:", "rol:", "1-15", "1-4096")
	for _, args := range [][]string{{"run"}, {"replay", demoCapture(t)}} {
		tandem(t, append(args, "-c", path)...).refuses(
			path+`:5: link "stp": rol: unknown key: did you mean "role"?`,
			path+`:9: trunk "exchange": circuits: 4096 is above 4095`)
	}
}

func TestNoConfiguration(t *testing.T) {
	t.Parallel()
	tandem(t, "run").refuses("tandem.yaml", "-c FILE")
	tandem(t, "run", "-c", "absent.yaml").refuses("absent.yaml")
}

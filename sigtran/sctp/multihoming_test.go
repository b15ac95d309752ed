package sctp_test

import (
	"bytes"
	"log/slog"
	"net/netip"
	"strings"
	"testing"

	"github.com/tandem-gw/tandem/sigtran/sctp"
)

// The kernel's SCTP answers on every address of a listener.
// The others take the first, and say so.
func TestSeveralAddresses(t *testing.T) {
	onEveryTransport(t, func(t *testing.T, o sctp.Options) {
		var log bytes.Buffer
		second := netip.MustParseAddr("127.0.0.2")
		listening := o
		listening.MoreLocal, listening.Log = []netip.Addr{second}, slog.New(slog.NewTextHandler(&log, nil))
		l := listen(t, loopback4, listening)

		to, multiHomed := l.Addr(), o.Transport == sctp.Native && sctp.KernelHasSCTP()
		if multiHomed {
			to, o.MoreRemote = netip.AddrPortFrom(second, to.Port()), []netip.Addr{loopback4.Addr()}
		}
		o.UDPPort = 0
		carry(t, dial(t, to, o), accept(t, l))
		if warned := strings.Contains(log.String(), "only the first address"); warned == multiHomed {
			t.Errorf("the log is:\n%s", &log)
		}
	})
}

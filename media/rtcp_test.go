package media

import (
	"encoding/binary"
	"net/netip"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/pion/rtcp"

	"github.com/tandem-gw/tandem/internal/testenv"
)

func (p *peer) withRTCP(mode RTCPMode) *peer { return p.with(func(s *Stream) { s.RTCP = mode }) }

func above(a netip.AddrPort) netip.AddrPort { return netip.AddrPortFrom(a.Addr(), a.Port()+1) }

// receiverReport returns one with a single block, and then an APP packet that is too short.
func receiverReport(about, lost, jitter, lastReport, delay uint32) []byte {
	words := []uint32{0x81c90007, 1, about, lost, 0, jitter, lastReport, delay, 0x80cc0000}
	return must(binary.Append(nil, binary.BigEndian, words))
}

func TestStatsCountWhatNobodyHears(t *testing.T) {
	inLab(t, func(t *testing.T, lab *lab) {
		phone := lab.peer(PCMA, 8)
		phone.at("203.0.113.9:6000").talks(1, 1)
		if !phone.LastHeard().IsZero() {
			t.Error("a stranger was heard")
		}
		phone.talks(1, 65534, 65537, 65536, 20000, 65538) // one lost, and a stray
		phone.talks(1, 40000, 40001, 40003)               // a restart, and one lost
		phone.talks(2, 5, 8)                              // two lost
		for n := 9; n < 209; n++ {
			lab.pass(time.Duration(16+n%2*8) * time.Millisecond)
			phone.says(voice(8, 2, n))
		}
		last := time.Now()
		phone.Play(Beep())
		lab.pass(time.Second)
		phone.Close()
		got := phone.Stats()
		got.Jitter = got.Jitter.Round(100 * time.Microsecond)
		if want := (Stats{PacketsIn: 210, PacketsOut: 50, Lost: 4, Jitter: 4 * time.Millisecond}); got != want || !phone.LastHeard().Equal(last) {
			t.Errorf("got %+v at %s, want %+v", got, phone.LastHeard(), want)
		}
	})
}

func TestShortCallOpensNoSecondSocket(t *testing.T) {
	inLab(t, func(t *testing.T, lab *lab) {
		phone, binds := lab.peer(PCMA, 8).withRTCP(RTCPNextPort), lab.network.binds
		lab.pass(4900 * time.Millisecond)
		phone.Close()
		if lab.network.binds != binds || phone.reporter != nil || len(lab.network.sent) > 0 {
			t.Error("RTCP began")
		}
	})
}

func TestReportsKeepTheirIntervalOnHoldAndEndWithTheStream(t *testing.T) {
	inLab(t, func(t *testing.T, lab *lab) {
		phone := lab.peer(PCMA, 8).withRTCP(RTCPNextPort).with(func(s *Stream) { s.Mute = true })
		holder := must(lab.Open(above(phone.Local())))
		lab.pass(time.Minute)
		holder.Close()
		lab.pass(10 * time.Minute)
		phone.withRTCP(0)
		lab.pass(time.Minute)
		reports := lab.network.take(above(phone.far.Remote))
		if len(reports) < 100 || len(reports) > 135 || len(lab.network.receivers) != 1 {
			t.Fatalf("%d reports, %d sockets", len(reports), len(lab.network.receivers))
		}
		for i, d := range reports[1:] {
			if gap := d.at.Sub(reports[i].at); gap < 2500*time.Millisecond || gap > 7750*time.Millisecond || d.data[1] != 201 {
				t.Errorf("type %d after %s", d.data[1], gap)
			}
		}
	})
}

func TestFarEndsViewAndRoundTrip(t *testing.T) {
	for mode, place := range map[RTCPMode]func(netip.AddrPort) netip.AddrPort{RTCPNextPort: above, RTCPMux: unmap} {
		inLab(t, func(t *testing.T, lab *lab) {
			phone := lab.peer(PCMA, 8).withRTCP(mode)
			phone.Press('1', 0)
			lab.pass(time.Second)
			ssrc := phone.heard()[0].ssrc
			lab.pass(4 * time.Second)
			sent := binary.BigEndian.Uint32(lab.network.take(place(phone.far.Remote))[0].data[10:])
			lab.pass(625 * time.Millisecond)
			lab.inject(place(phone.far.Remote), place(phone.Local()), receiverReport(ssrc, 3, 80, sent, 1<<15))
			lab.inject(place(phone.far.Remote), place(phone.Local()), receiverReport(ssrc+1, 9, 9, 0, 0))
			lab.inject(netip.MustParseAddrPort("203.0.113.9:6001"), place(phone.Local()), receiverReport(ssrc, 9, 9, 0, 0))
			phone.Close()
			want := Stats{PacketsOut: 6, Reported: true, RemoteLost: 3, RemoteJitter: 10 * time.Millisecond, RoundTrip: 125 * time.Millisecond}
			if got := phone.Stats(); got != want || !phone.LastHeard().Equal(time.Now()) {
				t.Errorf("mode %d: got %+v, want %+v", mode, got, want)
			}
		})
	}
}

func TestReportsFollowTheirOwnLatch(t *testing.T) {
	inLab(t, func(t *testing.T, lab *lab) {
		phone, _ := behindNAT(lab)
		phone.withRTCP(RTCPNextPort).at(nat+":1024").talks(1, 1)
		lab.pass(5 * time.Second)
		public := netip.MustParseAddrPort(nat + ":3000")
		for _, from := range []netip.AddrPort{public, above(public)} {
			lab.inject(from, above(phone.Local()), receiverReport(0, 0, 0, 0, 0))
		}
		phone.Close()
		if len(lab.network.take(public)) != 1 {
			t.Error("the last report went elsewhere")
		}
	})
}

func TestWiresharkReadsOurReports(t *testing.T) {
	tshark, path := testenv.Program(t, "tshark", "tshark"), filepath.Join(t.TempDir(), "reports.pcap")
	inLab(t, func(t *testing.T, lab *lab) {
		phone := lab.peer(PCMA, 8).withRTCP(RTCPNextPort)
		phone.Hear(phone.Port)
		phone.talks(1, 1, 2, 4)
		lab.pass(4940 * time.Millisecond)
		phone.talks(1, 5)
		lab.inject(above(phone.far.Remote), above(phone.Local()), must((&rtcp.SenderReport{SSRC: 1, NTPTime: 77 << 16}).Marshal()))
		lab.pass(time.Second)
		phone.Close()
		writeCapture(t, path, lab.network.take(above(phone.far.Remote)))
	})
	arguments := []string{"-r", path, "-d", "udp.port==6001,rtcp", "-T", "fields", "-E", "separator=;"}
	for _, field := range []string{
		"pt", "timestamp.ntp.msw", "sender.packetcount", "sender.octetcount",
		"ssrc.fraction", "ssrc.cum_nr", "ssrc.ext_high", "ssrc.lsr", "ssrc.dlsr",
	} {
		arguments = append(arguments, "-e", "rtcp."+field)
	}
	got := must(exec.Command(tshark, append(arguments, "-e", "_ws.expert")...).Output())
	// Virtual time starts in the year 2000.
	if want := "200,202;3155673605;3;480;64;1;4;0;0;\n200,202,203;3155673606;4;640;0;1;5;77;65536;\n"; string(got) != want {
		t.Errorf("tshark says:\n%s", got)
	}
}

// FuzzEveryFeature sends two datagrams to a port that reads all that it can.
func FuzzEveryFeature(f *testing.F) {
	f.Add(eventFrames(1, 0, 3)[0].bytes(), voice(8, 0, 2).bytes(), false)
	f.Add(receiverReport(1, 2, 3, 4, 5), must((&rtcp.SenderReport{}).Marshal()), false)
	f.Add(protect(voice(8, 1, 1), 0, 10), receiverReport(1, 2, 3, 4, 5), true)
	f.Fuzz(func(t *testing.T, first, second []byte, secure bool) {
		lab := newLab(t, 20000, 20002)
		source := lab.peer(PCMA, 8).withEvents(101).withRTCP(RTCPMux)
		listener := lab.peer(PCMU, 0).with(func(s *Stream) { s.PacketTime = 30 * time.Millisecond })
		if secure {
			source.withSRTP(AES128SHA1Tag80)
		}
		listener.Hear(source.Port)
		source.pressed()
		source.sends(first)
		source.sends(second)
		if slices.ContainsFunc(listener.heard(), func(f frame) bool { return len(f.payload) != 240 || f.payloadType != 0 }) {
			t.Error("sent a packet that was not negotiated")
		}
	})
}

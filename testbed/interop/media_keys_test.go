//go:build linux

package interop

import (
	"bytes"
	"encoding/binary"
	"math"
	"testing"

	"github.com/pion/rtp"
	"github.com/zaf/g711"

	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// holdKey sends one event as twelve packets with one timestamp, the last three marked as its end.
func (r *terminal) holdKey(code byte) {
	const packets, ending, end = 12, 10, 0x80
	for i := 1; i <= packets; i++ {
		var flags byte
		if r.header.Marker = i == 1; i >= ending {
			flags = end
		}
		r.send(eventType, binary.BigEndian.AppendUint16([]byte{code, flags}, uint16(min(i, ending)*frameSize)))
	}
	r.header.Timestamp += packets * frameSize
}

func isEvent(code byte) func(rtp.Packet) bool {
	return func(p rtp.Packet) bool { return p.PayloadType == eventType && p.Payload[0] == code }
}

// isToneOf5 looks for the key's two notes, and for nothing at their neighbours.
func isToneOf5(p rtp.Packet) bool {
	strength := func(hertz float64) float64 {
		var inPhase, quadrature float64
		for i, octet := range p.Payload {
			sin, cos := math.Sincos(2 * math.Pi * hertz * float64(i) / 8000)
			inPhase, quadrature = inPhase+cos*float64(g711.DecodeAlawFrame(octet)), quadrature+sin*float64(g711.DecodeAlawFrame(octet))
		}
		return math.Hypot(inPhase, quadrature) / float64(len(p.Payload))
	}
	return p.PayloadType == sim.ALaw && min(strength(770), strength(1336)) > 500+2*max(strength(697), strength(852), strength(1209), strength(1477))
}

func TestKeysChangeTheirForm(t *testing.T) {
	expectINFO := func(p *phone, key string) {
		p.t.Helper()
		info := p.expect("INFO")
		if p.Respond(info, 200); !bytes.HasPrefix(info.Body, []byte("Signal="+key+"\r\n")) {
			p.t.Errorf("the INFO has %q, want the key %s", info.Body, key)
		}
	}
	signal := func(l twoPeers, c peersCall) {
		c.Request("INFO", sipua.Content{Type: "application/dtmf-relay", Body: []byte("Signal=5\r\nDuration=100\r\n")})
		l.caller.expect("200")
	}
	for forms, play := range map[[2]string]func(twoPeers, peersCall){
		{"info", "rfc4733"}: func(l twoPeers, c peersCall) {
			signal(l, c)
			c.callee.await(isEvent(5))
			c.callee.holdKey(11)
			c.callee.sendEvents("1")
			expectINFO(l.caller, "#")
			expectINFO(l.caller, "1")
		},
		{"info", "inband"}: func(l twoPeers, c peersCall) {
			signal(l, c)
			c.callee.await(isToneOf5)
			c.callee.sendTones("7")
			expectINFO(l.caller, "7")
		},
		{"rfc4733", "inband"}: func(_ twoPeers, c peersCall) {
			c.caller.sendEvents("5")
			c.callee.await(isToneOf5)
			c.callee.sendTones("*")
			c.caller.await(isEvent(10))
		},
	} {
		t.Run(forms[0]+"-"+forms[1], func(t *testing.T) {
			t.Parallel()
			l := startTwoPeers(t, "dtmf: "+forms[0], "dtmf: "+forms[1], "dscp: 0")
			c := l.connect(l.caller.offering(), l.callee.offering())
			play(l, c)
			l.hangUp(c)
		})
	}
}

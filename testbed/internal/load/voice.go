package load

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"net"
	"net/netip"
	"time"

	"github.com/tandem-gw/tandem/internal/config"
)

// The payload types of G.711.
const pcmu, pcma byte = 0, 8

var payloadTypes = map[config.Codec]byte{config.PCMA: pcma, config.PCMU: pcmu}

const (
	packetTime    = 20 * time.Millisecond
	packetSamples = 160
	rtpHeader     = 12
	// mute is how many packets a party may send without hearing one.
	mute = int(time.Second / packetTime)
)

// A stream is one party's RTP. It has no reader: with each packet that it sends, it takes those that
// have come. The methods do nothing to a nil one, which is a party without voice.
type stream struct {
	call    *call
	conn    *net.UDPConn
	gateway netip.AddrPort
	timer   timer
	packet  []byte

	sent, heard int
	source      uint32
	sequence    uint16 // the last heard from the source
}

func portOf(conn *net.UDPConn) uint16 { return conn.LocalAddr().(*net.UDPAddr).AddrPort().Port() }

func (c *call) openStream(own netip.AddrPort) *stream {
	if !c.speaks {
		return nil
	}
	conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(own))
	if err != nil {
		c.fail(unsent, reason{text: "no socket for voice"})
		return nil
	}
	s := &stream{call: c, conn: conn}
	s.timer.fire, c.streams[s] = s.exchange, true
	return s
}

func (s *stream) start(gateway netip.AddrPort, payloadType byte) {
	if s == nil {
		return
	}
	if c := s.call; !c.Remote && !c.machine.has(gateway.Addr()) {
		c.fail(unsent, reason{text: "voice to another machine"})
		return
	}
	if s.call.Speaker != nil {
		s.call.Speaker(s.conn, gateway)
		return
	}
	const version2, level = 0x80, 0x55
	s.gateway, s.packet = gateway, binary.BigEndian.AppendUint32([]byte{version2, payloadType, 0, 0, 0, 0, 0, 0}, rand.Uint32())
	s.packet = append(s.packet, bytes.Repeat([]byte{level}, packetSamples)...)
	s.call.clock.set(&s.timer, packetTime)
}

func (s *stream) exchange() {
	s.sent++
	binary.BigEndian.PutUint16(s.packet[2:], uint16(s.sent))
	binary.BigEndian.PutUint32(s.packet[4:], uint32(s.sent*packetSamples))
	if _, err := s.conn.WriteToUDPAddrPort(s.packet, s.gateway); err == nil {
		s.call.totals.voice.Sent++
	}
	s.listen()
	s.call.clock.set(&s.timer, packetTime)
}

func (s *stream) listen() {
	total, header := &s.call.totals.voice, s.call.header[:]
	for readWaiting(s.conn, header) == rtpHeader {
		if header[1]&0x7f > pcma { // RTCP, which the gateway may send to the port next to another stream's
			continue
		}
		sequence, source := binary.BigEndian.Uint16(header[2:]), binary.BigEndian.Uint32(header[8:])
		if gap := int16(sequence - s.sequence - 1); s.heard > 0 && source == s.source && gap > 0 {
			total.Lost += int(gap)
		}
		s.source, s.sequence = source, sequence
		s.heard++
		total.Heard++
	}
}

func (s *stream) close() {
	if s == nil || !s.call.streams[s] {
		return
	}
	// A party whose call was not recognised at the other end has nobody to hear.
	if s.listen(); s.heard == 0 && s.sent >= mute && s.call.onward {
		s.call.fail(silent, reason{text: "no voice"})
	}
	s.timer.stop()
	s.conn.Close()
	delete(s.call.streams, s)
}

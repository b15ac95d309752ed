package config

import (
	"fmt"
	"strings"
	"time"
)

// Interworking is how calls are mapped for a peer. The zero value is the default.
type Interworking struct {
	ISUP        ISUPBody
	HistoryInfo bool // it is told of redirection in that header, and not in Diversion
	DTMF        DTMF
	PacketTime  time.Duration
	SRTP        SRTP
	NAT         bool
}

// An ISUPBody is the ISUP that a peer's messages carry.
type ISUPBody uint8

// The kinds of ISUP in SIP.
const (
	NoISUP ISUPBody = iota
	ITUISUP
	ANSIISUP
)

// DTMF is how a peer is sent keys.
type DTMF uint8

// The forms of DTMF.
const (
	DTMFEvents DTMF = iota
	DTMFInfo
	DTMFInBand
)

// SRTP says whether a peer's voice is encrypted.
type SRTP uint8

// The uses of SRTP.
const (
	SRTPOff SRTP = iota
	SRTPOptional
	SRTPRequired
)

var interworkingKeys = []string{"isup", "redirection_header", "dtmf", "packet_time", "srtp", "nat"}

var (
	parseISUPBody    = choose([]choice[ISUPBody]{{"off", NoISUP}, {"itu", ITUISUP}, {"ansi", ANSIISUP}})
	parseHistoryInfo = choose([]choice[bool]{{"diversion", false}, {"history-info", true}})
	parseDTMF        = choose([]choice[DTMF]{{"rfc4733", DTMFEvents}, {"info", DTMFInfo}, {"inband", DTMFInBand}})
	parseSRTP        = choose([]choice[SRTP]{{"off", SRTPOff}, {"optional", SRTPOptional}, {"required", SRTPRequired}})
)

func (l *loader) readInterworking(s section) Interworking {
	return Interworking{
		ISUP:        read(s.key("isup"), NoISUP, parseISUPBody),
		HistoryInfo: read(s.key("redirection_header"), false, parseHistoryInfo),
		DTMF:        read(s.key("dtmf"), DTMFEvents, parseDTMF),
		PacketTime:  read(s.key("packet_time"), 0, parsePacketSize),
		SRTP:        read(s.key("srtp"), SRTPOff, parseSRTP),
		NAT:         read(s.key("nat"), false, parseBool),
	}
}

// parsePacketSize takes milliseconds with their unit, or without it as SDP writes them.
func parsePacketSize(text string) (time.Duration, error) {
	switch ms := strings.TrimSpace(strings.TrimSuffix(text, "ms")); ms {
	case "10", "20", "30":
		return time.ParseDuration(ms + "ms")
	default:
		return 0, fmt.Errorf("%q is not a packet size: use 10ms, 20ms or 30ms", text)
	}
}

package trace

import (
	"bytes"
	"strconv"
	"sync/atomic"

	"github.com/tandem-gw/tandem/internal/describe"
	"github.com/tandem-gw/tandem/internal/observed"
	"github.com/tandem-gw/tandem/internal/tap"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// A relevance says who has a use for a message.
type relevance uint8

const (
	ofCalls   relevance = iota // it may belong to one
	upkeep                     // such as ASPUP or REGISTER
	keepAlive                  // it only shows that a neighbour is there
)

// A sieve keeps from the ring what cannot be a call's, so that idle hours push no call out. It reads
// as little as it can, and allocates nothing.
type sieve struct {
	audits [64]atomic.Uint32 // the transactions of our recent MGCP audits, by their remainder
}

func (s *sieve) sort(m tap.Message, format mtp3.Format) relevance {
	switch m.Protocol {
	case tap.SIP:
		return sortSIP(m.Data, m.Sent)
	case tap.DNS:
		return sortDNS(m)
	case tap.MGCP:
		return s.sortMGCP(m)
	default:
		return sortSS7(observed.Unwrap(m.Data, format))
	}
}

func sortSS7(m observed.Message) relevance {
	switch {
	case m.Kind == observed.Management:
		const beat, beatAck, m2paAcknowledgement = "\x03\x03", "\x03\x06", "\x0b\x01"
		if kind := string(m.Data[2:4]); kind == beat || kind == beatAck || kind == m2paAcknowledgement {
			return keepAlive
		}
	case m.Kind == observed.Malformed:
	case m.Service == mtp3.ISUP, m.Service == mtp3.SCCP:
		return ofCalls
	case m.Service == mtp3.Test, m.Service == mtp3.SpecialTest:
		return keepAlive
	}
	return upkeep
}

func sortSIP(m describe.SIPText, sent bool) relevance {
	switch string(methodOf(m, sent)) {
	case "INVITE", "ACK", "BYE", "CANCEL", "PRACK", "UPDATE", "INFO", "REFER":
		return ofCalls
	case "OPTIONS", "":
		return keepAlive
	case "NOTIFY": // how a transfer went, but not what phones send to keep a NAT open
		if m.IsResponse() && !sent || bytes.HasPrefix(m.Header("Event", "o"), []byte("refer")) {
			return ofCalls
		}
	}
	return upkeep
}

// methodOf goes straight to the CSeq of a response of ours, whose spelling it knows.
func methodOf(m describe.SIPText, sent bool) []byte {
	if sent && bytes.HasPrefix(m, []byte("SIP/2.0 ")) {
		if _, cseq, found := bytes.Cut(m, []byte("\r\nCSeq: ")); found {
			cseq, _, _ = bytes.Cut(cseq, []byte("\r"))
			return bytes.TrimLeft(cseq, "0123456789 \t")
		}
	}
	return m.Method()
}

// sortDNS takes our own queries, and their responses.
func sortDNS(m tap.Message) relevance {
	const flags, response = 2, 0x80
	if len(m.Data) > flags && m.Sent != (m.Data[flags]&response != 0) {
		return ofCalls
	}
	return upkeep
}

func (s *sieve) sortMGCP(m tap.Message) relevance {
	first, rest, _ := bytes.Cut(m.Data, []byte(" "))
	digits := rest[:len(rest)-len(bytes.TrimLeft(rest, "0123456789"))]
	id, err := strconv.ParseUint(string(digits), 10, 32)
	audit := &s.audits[id%uint64(len(s.audits))]
	switch {
	case err != nil:
	case m.Sent && (string(first) == "AUEP" || string(first) == "AUCX"):
		audit.Store(uint32(id))
		return keepAlive
	case !m.Sent && len(first) == len("200") && audit.Load() == uint32(id):
		return keepAlive
	}
	return ofCalls
}

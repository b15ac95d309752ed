package capture

import (
	"bytes"
	"fmt"
	"math/bits"

	"github.com/tandem-gw/tandem/internal/observed"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

// Every adaptation layer begins its messages alike:
//
//	version, 1 | reserved | class | type | length, 4 octets, of the whole message
const (
	sigtranHeader = 8
	maxSIGTRAN    = 1 << 16
)

// The classes that belong to one layer. Management (0), ASP state (3) and ASP traffic (4) are shared.
const (
	classTransfer       = 1  // M3UA
	classMTP2           = 6  // M2UA
	classConnectionless = 7  // SUA
	classConnection     = 8  // SUA
	classInterface      = 10 // M2UA
	classPeer           = 11 // M2PA
	typeData            = 1  // in each of the classes that carry MTP3
)

// A ppid is SCTP's payload protocol identifier.
type ppid uint32

var (
	carrierOfPPID  = map[ppid]Carrier{2: M2UA, 3: M3UA, 5: M2PA}
	carrierOfPort  = map[uint16]Carrier{2904: M2UA, 2905: M3UA, 3565: M2PA}
	carrierOfClass = map[byte]Carrier{classTransfer: M3UA, classMTP2: M2UA, classPeer: M2PA}
	unreadPPIDs    = map[ppid]content{
		1: "IUA", 4: "SUA", 6: "V5UA", 7: "H.248", 8: "BICC without MTP3", 18: "S1AP", 27: "X2AP",
		46: "Diameter", 47: "Diameter", 60: "NGAP",
	}
)

// sigtranSize returns the length in what may be a message's header.
func sigtranSize(b []byte) (int, bool) {
	const maxType = 15
	if len(b) < sigtranHeader || b[0] != 1 || b[1] != 0 || b[2] > classPeer || b[3] > maxType {
		return 0, false
	}
	size := be.Uint32(b[4:])
	return int(size), size >= sigtranHeader && size <= maxSIGTRAN
}

// mayBeginSIGTRAN allows for a header that is not all there yet.
func mayBeginSIGTRAN(b []byte) bool {
	_, ok := sigtranSize(b)
	return ok || len(b) < sigtranHeader && bytes.HasPrefix(b, upTo([]byte{1, 0}, len(b)))
}

// isWholeSIGTRAN allows the length and the message to differ by the last padding.
func isWholeSIGTRAN(b []byte) bool {
	size, ok := sigtranSize(b)
	return ok && padded(size) == padded(len(b)) && (size <= len(b) || parametersFit(b))
}

func (d *dissector) carrierByPort() Carrier {
	if via := carrierOfPort[d.to.Port()]; via != "" {
		return via
	}
	return carrierOfPort[d.from.Port()]
}

// recognise goes by PPID, else port, else content. A whole data message comes before them all,
// since its class names its layer and a probe's PPID and ports may be anything. What is none of
// our carriers gets a name instead.
func (d *dissector) recognise(id ppid, b []byte) (Carrier, content) {
	if id > 0xffff { // some stacks send it in the host's byte order
		id = ppid(bits.ReverseBytes32(uint32(id)))
	}
	whole := isWholeSIGTRAN(b)
	switch {
	case whole && b[3] == typeData && carrierOfClass[b[2]] != "":
		return carrierOfClass[b[2]], ""
	case carrierOfPPID[id] != "":
		return carrierOfPPID[id], ""
	case unreadPPIDs[id] != "":
		return "", unreadPPIDs[id]
	case d.carrierByPort() != "":
		return d.carrierByPort(), ""
	case !whole:
		return "", "SCTP data of another protocol"
	case b[2] == classConnectionless, b[2] == classConnection:
		return "", "SUA"
	case b[2] == classMTP2, b[2] == classInterface:
		return M2UA, ""
	case b[2] == classPeer:
		return M2PA, ""
	}
	return M3UA, ""
}

// sigtran takes a message of SCTP's, or one cut from a TCP stream.
func (d *dissector) sigtran(id ppid, b []byte) {
	for { // some senders pack several into one chunk
		size, ok := sigtranSize(b)
		if _, more := sigtranSize(after(b, padded(size))); !ok || !more {
			break
		}
		d.adaptation(id, b[:size])
		b = b[padded(size):]
	}
	d.adaptation(id, b)
}

func (d *dissector) adaptation(id ppid, b []byte) {
	via, other := d.recognise(id, b)
	if via == "" {
		d.holds = other
		return
	}
	if err := checkHeader(b); err != nil {
		d.malformed(via, b, err)
		return
	}
	b = upTo(b, int(be.Uint32(b[4:])))
	var err error
	switch {
	case b[3] != typeData || carrierOfClass[b[2]] != via:
		d.holds = content(via) + " management"
		d.emit(finding{Message: Message{Message: mtp3.Message{Data: b}, Via: via, Kind: Management}})
	case via == M3UA:
		err = d.m3ua(b)
	case via == M2UA:
		err = d.m2ua(b)
	default:
		err = d.m2pa(b)
	}
	if err != nil {
		d.malformed(via, b, err)
	}
}

func checkHeader(b []byte) error {
	if len(b) < sigtranHeader {
		return fmt.Errorf("message of %d octets: its header needs %d", len(b), sigtranHeader)
	}
	if b[0] != 1 {
		return fmt.Errorf("version %d, where only 1 exists", b[0])
	}
	if size := be.Uint32(b[4:]); size < sigtranHeader || size > uint32(len(b)) && !isWholeSIGTRAN(b) {
		return fmt.Errorf("its length says %d octets, and the capture has %d", size, len(b))
	}
	return nil
}

func parametersFit(message []byte) bool {
	_, err := observed.Parameters(message)
	return err == nil && message[2] != classPeer
}

// m3ua takes a DATA message. The drafts carried MTP3's own label, in Japan after MTP2's length
// indicator; RFC 4666 has the fields apart.
func (d *dissector) m3ua(b []byte) error {
	const (
		rfc                    = observed.TagProtocolData
		draft5, draft6, draft7 = 0x0003, 0x0002, 0x0081
		draft7AfterLengthOctet = 0x0082
	)
	p, err := observed.ProtocolData(b, rfc, draft5, draft6, draft7, draft7AfterLengthOctet)
	switch v := p.Value; {
	case err != nil:
		return err
	case p.Tag == draft7AfterLengthOctet, p.Tag == draft5 && beginsWithLength(v): // draft 6 gave the tag that use
		d.mtp3(M3UA, after(v, 1))
	case p.Tag != rfc:
		d.mtp3(M3UA, v)
	default:
		m, err := observed.Transfer(v)
		if err != nil {
			return err
		}
		d.emit(finding{Message: Message{Via: M3UA, Message: m}})
	}
	return nil
}

func beginsWithLength(b []byte) bool {
	return len(b) > 0 && int(b[0]&longUnit) == min(len(b)-1, longUnit)
}

// m2ua takes a DATA message.
func (d *dissector) m2ua(b []byte) error {
	const rfc, afterLengthOctet, draft = 0x0300, 0x0301, 0x000e
	p, err := observed.ProtocolData(b, rfc, afterLengthOctet, draft)
	if err != nil {
		return err
	}
	if p.Tag == afterLengthOctet {
		p.Value = after(p.Value, 1)
	}
	d.mtp3(M2UA, p.Value)
	return nil
}

// m2pa takes a User Data message, which may be just an acknowledgement:
//
//	header | BSN, 4 octets | FSN, 4 octets | priority | MTP3 message
func (d *dissector) m2pa(b []byte) error {
	const header = sigtranHeader + 8
	switch {
	case len(b) < header:
		return fmt.Errorf("user data of %d octets: its header needs %d", len(b), header)
	case len(b) == header:
		d.holds = "M2PA acknowledgement"
	default:
		d.mtp3(M2PA, b[header+1:])
	}
	return nil
}

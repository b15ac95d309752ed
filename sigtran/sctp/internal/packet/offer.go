package packet

import (
	"encoding/binary"
	"errors"
	"net/netip"
)

// Terms are the fixed fields of an INIT or INIT ACK, in their order on the wire.
type Terms struct {
	Tag               Tag
	Window            uint32
	Outbound, Inbound uint16 // streams
	TSN               uint32 // of the first DATA chunk
}

// An Offer is what one end says of itself in its INIT or INIT ACK.
type Offer struct {
	Terms
	Addresses []netip.Addr // of a multi-homed sender
	Cookie    []byte       // in an INIT ACK
}

const (
	ipv4Address = 5
	ipv6Address = 6
	stateCookie = 7

	minWindow    = 1500
	maxAddresses = 32 // any more are ignored, so that a cookie can hold an offer
)

// ParseOffer reads the value of an INIT or INIT ACK. It skips the parameters of extensions, which
// stay off unless both ends list them. Cookie points into value.
func ParseOffer(value []byte) (Offer, error) {
	var o Offer
	size, err := binary.Decode(value, binary.BigEndian, &o.Terms)
	if err != nil || o.Tag == 0 || o.Outbound == 0 || o.Inbound == 0 || o.Window < minWindow {
		return Offer{}, errors.New("SCTP INIT or INIT ACK without a tag, streams or a window")
	}
	for item, rest := cutItem(value[size:]); item != nil; item, rest = cutItem(rest) {
		switch content := item[itemHeaderSize:]; binary.BigEndian.Uint16(item) {
		case stateCookie:
			o.Cookie = content
		case ipv4Address, ipv6Address:
			if addr, ok := netip.AddrFromSlice(content); ok && len(o.Addresses) < maxAddresses {
				o.Addresses = append(o.Addresses, addr)
			}
		}
	}
	return o, nil
}

// In makes an INIT or INIT ACK chunk of the offer.
func (o Offer) In(t Type) Chunk {
	value, _ := binary.Append(nil, binary.BigEndian, o.Terms) // fails only for types of no fixed size
	for _, addr := range o.Addresses {
		kind := uint16(ipv6Address)
		if addr.Is4() {
			kind = ipv4Address
		}
		value = appendItem(value, kind, addr.AsSlice())
	}
	if o.Cookie != nil {
		value = appendItem(value, stateCookie, o.Cookie)
	}
	return Chunk{Type: t, Value: value}
}

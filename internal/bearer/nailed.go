// Package bearer brings a circuit's voice from its TDM gateway to the relay.
package bearer

import (
	"net/netip"
	"time"

	"github.com/tandem-gw/tandem/internal/call"
)

// Nailed is RTP between fixed addresses: circuit n uses the port plus 2n at both ends.
type Nailed struct {
	Relay         call.Relay
	Local, Remote netip.AddrPort
	Codec         call.Codec
}

// Open opens a circuit's end of the speech path. Data keeps the circuit's payload type, since nothing
// tells the far end of a nailed-up stream what a call carries.
func (n *Nailed) Open(circuit uint16, bearer call.Bearer, _ func()) (call.Voice, error) {
	voice, err := n.Relay.Open(circuitAddress(n.Local, circuit))
	if err != nil {
		return nil, err
	}
	stream := call.Stream{Remote: circuitAddress(n.Remote, circuit), Codec: n.Codec, PayloadType: encodings[n.Codec].payloadType}
	if bearer == call.Data {
		stream.Codec = call.Clearmode
	} else {
		stream.PacketTime = 20 * time.Millisecond // whatever a SIP peer sends, since nothing is negotiated here
	}
	voice.SetStream(stream)
	return voice, nil
}

func circuitAddress(base netip.AddrPort, circuit uint16) netip.AddrPort {
	return netip.AddrPortFrom(base.Addr(), base.Port()+2*circuit)
}

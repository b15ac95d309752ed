package packet

// WithChecksum makes a packet of any octets, so that the fuzzer gets past the checksum.
func WithChecksum(h Header, body []byte) []byte { return Packet{body: body}.AppendUnder(nil, h) }

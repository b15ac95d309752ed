package media

import (
	"encoding/binary"
	"fmt"

	"github.com/pion/rtp"
	"github.com/pion/srtp/v3"
)

// A Suite is a set of SRTP's transforms. The zero value is none: plain RTP.
type Suite uint8

// The suites of AES-128 in counter mode, with HMAC-SHA1 tags of 80 or 32 bits.
const (
	AES128SHA1Tag80 Suite = iota + 1
	AES128SHA1Tag32
)

// String returns the suite's name, as SDP's crypto attribute writes it.
func (s Suite) String() string {
	switch s {
	case AES128SHA1Tag80:
		return "AES_CM_128_HMAC_SHA1_80"
	case AES128SHA1Tag32:
		return "AES_CM_128_HMAC_SHA1_32"
	default:
		return fmt.Sprintf("suite %d", uint8(s))
	}
}

// A MasterKey is 16 octets of key and then 14 of salt, as SDP carries them after "inline:".
type MasterKey [30]byte

// String keeps the key out of logs.
func (MasterKey) String() string { return "(secret)" }

// SRTP (RFC 3711) says how a stream and its RTCP are protected. With a Suite, neither key may be
// all zeros.
type SRTP struct {
	Suite  Suite
	Local  MasterKey // for what we send; random, and never used for another port
	Remote MasterKey // for what the far end sends
}

func (s *SRTP) on() bool { return s.Suite != 0 }

func (s *SRTP) valid() bool {
	return !s.on() || s.Suite <= AES128SHA1Tag32 && s.Local != MasterKey{} && s.Remote != MasterKey{}
}

const (
	replayWindow = 64 // packets

	// maxSSRCs bounds the senders under one key, each of which has a replay window for good.
	// Any more are refused.
	maxSSRCs = 256

	// maxRollovers is how old a stream may be when a port joins it: a day, at 50 packets a second.
	maxRollovers = 66
)

// newContext cannot fail, since the types fix the lengths of key and salt.
func newContext(suite Suite, key MasterKey) *srtp.Context {
	const keySize = 16
	profile := srtp.ProtectionProfileAes128CmHmacSha1_80
	if suite == AES128SHA1Tag32 {
		profile = srtp.ProtectionProfileAes128CmHmacSha1_32
	}
	context, _ := srtp.CreateContext(key[:keySize], key[keySize:], profile,
		srtp.SRTPReplayProtection(replayWindow), srtp.SRTCPReplayProtection(replayWindow))
	return context
}

// A protection is the state of SRTP in both directions. It outlives a SetStream that keeps a key,
// or else rollover counters would be lost and old packets could be replayed.
type protection struct {
	keys SRTP
	sealer
	opener
}

// rekey takes up a stream's keys. The caller holds the lock.
func (p *Port) rekey(keys SRTP) {
	if p.protection == nil {
		p.protection = new(protection)
	}
	x := p.protection
	if keys.Suite != x.keys.Suite || keys.Local != x.keys.Local {
		// Peers differ on whether a new key resets the rollover counter. For a new SSRC
		// they agree, and no keystream is used twice even if an old key comes back.
		x.sealer, p.out = sealer{context: newContext(keys.Suite, keys.Local)}, newOutgoing()
	}
	if keys.Suite != x.keys.Suite || keys.Remote != x.keys.Remote {
		x.opener = x.successor(keys, p.in)
	}
	x.keys = keys
}

// A sealer protects what a port sends.
type sealer struct {
	context *srtp.Context
	header  rtp.Header // room for the library to work in
	highest uint16
	used    uint64 // a bit for each sequence number, from the highest down
}

// seal protects a packet in place. It refuses a sequence number that may have been used, since
// two payloads under one keystream give each other away.
func (s *sealer) seal(packet []byte, sequence uint16) ([]byte, bool) {
	switch step := int(int16(sequence - s.highest)); {
	case s.used == 0 || step > 0:
		s.highest, s.used = sequence, s.used<<max(0, step)|1
	case -step >= replayWindow || s.used&(1<<-step) != 0:
		return nil, false
	default:
		s.used |= 1 << -step
	}
	sealed, err := s.context.EncryptRTP(packet, packet, &s.header)
	return sealed, err == nil
}

func (s *sealer) sealReport(packet []byte) ([]byte, bool) {
	sealed, err := s.context.EncryptRTCP(nil, packet, nil)
	return sealed, err == nil
}

// An opener checks and decrypts what a port receives.
type opener struct {
	context *srtp.Context
	// carried is tried too, from a new key until the first packet under it. It has the old
	// key's rollover counter, which some peers keep and others reset.
	carried            *srtp.Context
	header             rtp.Header
	senders, reporters int

	keys  SRTP
	guess uint32 // the rollover counter last tried for a first packet
}

func (o *opener) successor(keys SRTP, in *incoming) opener {
	next := opener{context: newContext(keys.Suite, keys.Remote), keys: keys}
	if o.context == nil || in == nil {
		return next
	}
	if rollovers, _ := o.context.ROC(in.ssrc); rollovers > 0 {
		next.carried = newContext(keys.Suite, keys.Remote)
		next.carried.SetROC(in.ssrc, rollovers)
	}
	return next
}

// open decrypts a packet in place, if it is authentic and no replay.
func (o *opener) open(packet []byte) ([]byte, bool) {
	_, known := o.context.ROC(ssrcOfRTP(packet))
	if !known && o.senders == maxSSRCs {
		return nil, false
	}
	plain, err := o.context.DecryptRTP(packet, packet, &o.header)
	if err != nil && o.carried != nil {
		if plain, err = o.carried.DecryptRTP(packet, packet, &o.header); err == nil {
			o.context = o.carried
		}
	}
	if err != nil && o.senders == 0 {
		plain, err = o.join(packet)
	}
	if err != nil {
		return nil, false
	}
	if o.carried = nil; !known {
		o.senders++
	}
	return plain, true
}

// join tries one more rollover counter on each packet, until the first is authentic. A stream may have
// begun long before its port was opened, as after a restart.
func (o *opener) join(packet []byte) ([]byte, error) {
	o.guess = o.guess%maxRollovers + 1
	context := newContext(o.keys.Suite, o.keys.Remote)
	context.SetROC(ssrcOfRTP(packet), o.guess)
	plain, err := context.DecryptRTP(packet, packet, &o.header)
	if err == nil {
		o.context = context
	}
	return plain, err
}

func (o *opener) openReport(packet []byte) ([]byte, bool) {
	_, known := o.context.Index(binary.BigEndian.Uint32(packet[4:]))
	if !known && o.reporters == maxSSRCs {
		return nil, false
	}
	plain, err := o.context.DecryptRTCP(nil, packet, nil)
	if err == nil && !known {
		o.reporters++
	}
	return plain, err == nil
}

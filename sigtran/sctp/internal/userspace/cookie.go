package userspace

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"time"

	"github.com/tandem-gw/tandem/sigtran/sctp/internal/packet"
)

const cookieLife = time.Minute

// A cookie is the state of a half-open association. The peer carries it, signed, from our INIT ACK
// to its COOKIE ECHO, so a flood of INITs costs no memory.
type cookie struct {
	cookieHead
	theirs packet.Offer
}

type cookieHead struct {
	Expiry   int64 // Unix seconds
	Replaces serial
	Ours     packet.Terms
}

// A serial names an association without giving away its tags. A restart must name the association
// that it replaces, so that an old cookie cannot end a newer one. Zero names none.
type serial uint32

type cookieKey [32]byte

func (k *cookieKey) seal(c cookie, at ends) []byte {
	c.Expiry = time.Now().Add(cookieLife).Unix()
	c.theirs.Cookie = nil
	b, _ := binary.Append(nil, binary.BigEndian, c.cookieHead) // fails only for types of no fixed size
	b = append(b, c.theirs.In(packet.Init).Value...)
	return append(b, k.sign(b, at)...)
}

// open accepts only a fresh cookie that was sealed with this key, for these ends.
func (k *cookieKey) open(b []byte, at ends) (c cookie, ok bool) {
	end := len(b) - sha256.Size
	if end < 0 || !hmac.Equal(b[end:], k.sign(b[:end], at)) {
		return c, false
	}
	size, err := binary.Decode(b[:end], binary.BigEndian, &c.cookieHead)
	if err == nil {
		c.theirs, err = packet.ParseOffer(b[size:end])
	}
	return c, err == nil && time.Now().Unix() <= c.Expiry
}

func (k *cookieKey) sign(b []byte, at ends) []byte {
	mac := hmac.New(sha256.New, k[:])
	mac.Write([]byte(at.local.String() + " " + at.remote.String() + " "))
	mac.Write(b)
	return mac.Sum(nil)
}

// newTerms draws our side of a new association.
func newTerms(c Config) packet.Terms {
	return packet.Terms{
		Tag: packet.Tag(unguessable()), TSN: unguessable(),
		Window: receiveWindow, Outbound: c.Streams, Inbound: c.Streams,
	}
}

// unguessable returns a random number other than zero.
func unguessable() uint32 {
	var b [4]byte
	rand.Read(b[:])
	return max(binary.BigEndian.Uint32(b[:]), 1)
}

package voip

import (
	"crypto/rand"
	"encoding/base64"
	"strconv"
	"strings"

	"github.com/tandem-gw/tandem/internal/call"
)

const (
	longTagSuite  = "AES_CM_128_HMAC_SHA1_80"
	shortTagSuite = "AES_CM_128_HMAC_SHA1_32"
)

// A crypto is one side's SRTP key, as the attribute of that name gives it (RFC 4568).
type crypto struct {
	tag      uint32
	shortTag bool
	key      [30]byte
}

func newCrypto(tag uint32, shortTag bool) *crypto {
	c := &crypto{tag: tag, shortTag: shortTag}
	rand.Read(c.key[:])
	return c
}

func (c *crypto) line() string {
	suite := longTagSuite
	if c.shortTag {
		suite = shortTagSuite
	}
	return "a=crypto:" + strconv.Itoa(int(c.tag)) + " " + suite + " inline:" + base64.StdEncoding.EncodeToString(c.key[:]) + "\r\n"
}

// parseCrypto returns nil for anything but one key without an MKI, for a suite of ours.
func parseCrypto(value string) *crypto {
	fields := strings.Fields(value)
	if len(fields) < 3 || fields[1] != longTagSuite && fields[1] != shortTagSuite {
		return nil
	}
	for _, param := range fields[3:] {
		// The others change how packets are protected. These are a hint, and what says that it is optional.
		if !strings.HasPrefix(param, "WSH=") && !strings.HasPrefix(param, "-") {
			return nil
		}
	}
	tag, badTag := strconv.ParseUint(fields[0], 10, 30)
	inline, isInline := strings.CutPrefix(fields[2], "inline:")
	text, lifetime, _ := strings.Cut(inline, "|")
	key, badKey := base64.StdEncoding.DecodeString(text)
	c := &crypto{tag: uint32(tag), shortTag: fields[1] == shortTagSuite}
	if badTag != nil || !isInline || badKey != nil || len(key) != len(c.key) || strings.Contains(lifetime, ":") {
		return nil
	}
	if c.key = [30]byte(key); c.key == [30]byte{} {
		return nil
	}
	return c
}

// readProtection takes the peer's favourite key. One that comes with plainRTP is an offer of SRTP
// that we may turn down.
func (d *description) readProtection(s section, protection Protection) *mediaError {
	if d.secure = s.media[2] == secureRTP; !d.secure && s.media[2] != plainRTP || d.secure && protection == SRTPOff {
		return unacceptable(302, "the audio stream's transport is not one that this peer may use")
	}
	for _, attribute := range s.attributes {
		if value, ok := strings.CutPrefix(attribute, "crypto:"); ok && d.crypto == nil && protection != SRTPOff {
			d.crypto = parseCrypto(value)
		}
	}
	if d.crypto == nil && (d.secure || protection == SRTPRequired) {
		return unacceptable(306, "SRTP needs a key for "+longTagSuite+" or "+shortTagSuite+", with no MKI")
	}
	return nil
}

// offerKey has a key ready for our offer. It stays the same for as long as the port does.
func (n *negotiation) offerKey() *crypto {
	if n.profile.SRTP != SRTPOff && n.crypto == nil {
		n.crypto = newCrypto(1, false)
	}
	n.secure = n.secure || n.profile.SRTP == SRTPRequired
	return n.crypto
}

// answerKey returns our key to go with the offer's, or nil if that has none.
func (n *negotiation) answerKey(offer *description) *crypto {
	n.secure = offer.secure
	switch theirs := offer.crypto; {
	case theirs == nil:
		return nil
	case n.crypto == nil || n.crypto.shortTag != theirs.shortTag || n.crypto.key == theirs.key:
		n.crypto = newCrypto(theirs.tag, theirs.shortTag)
	default:
		n.crypto.tag = theirs.tag
	}
	return n.crypto
}

// checkKey refuses an answer that has dropped SRTP, or whose key does not go with the one that we offered.
func (n *negotiation) checkKey(answer *description) *mediaError {
	ours, theirs := n.crypto, answer.crypto
	if theirs == nil && !n.secure || theirs != nil && ours != nil && theirs.tag == ours.tag && theirs.shortTag == ours.shortTag && theirs.key != ours.key {
		return nil
	}
	return unacceptable(306, "the answer has no key of its own for the suite that we offered")
}

func (n *negotiation) srtp(d *description) *call.SRTP {
	if d.crypto == nil {
		return nil
	}
	return &call.SRTP{ShortTag: d.crypto.shortTag, Local: n.crypto.key, Remote: d.crypto.key}
}

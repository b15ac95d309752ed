package media

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/sha1"
	"crypto/subtle"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtcp"
)

func unhex(s string) []byte { return must(hex.DecodeString(s)) }

// The master key and salt of RFC 3711's vectors, and the session keys that it derives from them.
var (
	vectorKey   = MasterKey(unhex("E1F97A0D3E018BE0D64FA32C06DE4139" + "0EC675AD498AFEEBB6960B3AABE6"))
	sessionKey  = unhex("C61E7A93744F39EE10734AFE3FF7A087")
	sessionSalt = unhex("30CBBC08863D8C85D49DB34A9AE1")
	sessionAuth = unhex("CEBE321F6FF7716B6FD4AB49AF256A156D38BAA4")

	otherKey = MasterKey{1, 2, 3}
)

// protect makes SRTP under those session keys, without the relay's library.
func protect(f frame, rollovers uint32, tagSize int) []byte {
	be, packet, iv := binary.BigEndian, f.bytes(), make([]byte, 16)
	be.PutUint32(iv[4:], f.ssrc)
	be.PutUint32(iv[8:], rollovers)
	be.PutUint16(iv[12:], f.sequence)
	subtle.XORBytes(iv, iv, sessionSalt)
	cipher.NewCTR(must(aes.NewCipher(sessionKey)), iv).XORKeyStream(packet[12:], packet[12:])
	mac := hmac.New(sha1.New, sessionAuth)
	mac.Write(be.AppendUint32(slices.Clone(packet), rollovers))
	return append(packet, mac.Sum(nil)[:tagSize]...)
}

func (p *peer) withSRTP(suite Suite) *peer {
	return p.with(func(s *Stream) { s.SRTP = SRTP{suite, vectorKey, vectorKey} })
}

func TestSRTPAgreesWithTheVectors(t *testing.T) {
	for suite, tagSize := range map[Suite]int{AES128SHA1Tag80: 10, AES128SHA1Tag32: 4} {
		inLab(t, func(t *testing.T, lab *lab) {
			phone, circuit := lab.peer(PCMA, 8).withSRTP(suite), lab.peer(PCMA, 8)
			circuit.Hear(phone.Port)
			phone.Hear(circuit.Port)
			phone.sends(protect(voice(8, 1, 65535), 0, tagSize))
			phone.sends(protect(voice(8, 1, 65537), 1, tagSize))
			if got := circuit.expect(255, 1)[1]; !bytes.Equal(got.payload, voice(8, 1, 1).payload) {
				t.Errorf("%s: decrypted % x", suite, got.payload)
			}
			circuit.talks(2, 7)
			sent := phone.heard()[0]
			plain := sent
			plain.payload = voice(8, 2, 7).payload
			if !bytes.Equal(sent.bytes(), protect(plain, 0, tagSize)) {
				t.Errorf("%s: sent % x", suite, sent.bytes())
			}
		})
	}
}

func TestSRTPRefusesForgeriesAndReplays(t *testing.T) {
	inLab(t, func(t *testing.T, lab *lab) {
		phone, circuit := lab.peer(PCMA, 8).withSRTP(AES128SHA1Tag80), lab.peer(PCMA, 8)
		circuit.Hear(phone.Port)
		for _, n := range []int{100, 102, 101, 101, 20} {
			phone.sends(protect(voice(8, 1, n), 0, 10))
		}
		phone.talks(1, 103)
		for i := range 182 {
			changed := protect(voice(8, 1, 104), 0, 10)
			phone.sends(changed[:i])
			changed[i] ^= 1
			phone.sends(changed)
		}
		stream := phone.far
		phone.SetStream(Stream{})
		phone.SetStream(stream)
		phone.with(func(s *Stream) { s.SRTP.Local = otherKey })
		phone.sends(protect(voice(8, 1, 102), 0, 10))
		circuit.expect(100, 102, 101)

		for ssrc := range uint32(1000) {
			phone.sends(protect(voice(8, 2+ssrc, 1), 0, 10))
		}
		if got := len(circuit.heard()); got != maxSSRCs-1 {
			t.Errorf("%d more senders were accepted", got)
		}
	})
}

func TestNewRemoteKeyWithEitherRolloverCounter(t *testing.T) {
	for rollovers := range uint32(2) {
		inLab(t, func(_ *testing.T, lab *lab) {
			phone, circuit := lab.peer(PCMA, 8), lab.peer(PCMA, 8)
			phone.with(func(s *Stream) { s.SRTP = SRTP{AES128SHA1Tag80, vectorKey, otherKey} })
			circuit.Hear(phone.Port)
			old := newContext(AES128SHA1Tag80, otherKey)
			underOldKey := func(n int) []byte { return must(old.EncryptRTP(nil, voice(8, 1, n).bytes(), nil)) }
			phone.sends(underOldKey(65535))
			phone.sends(underOldKey(65536))
			phone.withSRTP(AES128SHA1Tag80)
			phone.sends(underOldKey(65537))
			phone.sends(protect(voice(8, 1, 2), rollovers, 10))
			phone.sends(protect(voice(8, 1, 3), rollovers, 10))
			circuit.expect(255, 0, 2, 3)
		})
	}
}

func TestNoKeystreamIsUsedTwice(t *testing.T) {
	inLab(t, func(t *testing.T, lab *lab) {
		phone, circuit := lab.peer(PCMA, 8).withSRTP(AES128SHA1Tag80), lab.peer(PCMA, 8)
		phone.Hear(circuit.Port)
		circuit.talks(1, 1, 3, 3, 2, 2, 90, 1)
		phone.with(func(s *Stream) { s.SRTP.Local = otherKey }).withSRTP(AES128SHA1Tag80)
		circuit.talks(1, 91)
		if frames := phone.heard(); len(frames) != 5 || frames[4].ssrc == frames[0].ssrc {
			t.Errorf("%d packets, want 4 and one under a new SSRC", len(frames))
		}
	})
}

func TestUnusableSRTPSendsNothingInTheClear(t *testing.T) {
	for _, change := range []func(*Stream){
		func(s *Stream) { s.SRTP.Suite = 9 },
		func(s *Stream) { s.SRTP.Local = MasterKey{} },
		func(s *Stream) { s.SRTP.Remote = MasterKey{} },
		func(s *Stream) { s.Codec = T38 },
	} {
		inLab(t, func(_ *testing.T, lab *lab) {
			phone := lab.peer(PCMA, 8).withSRTP(AES128SHA1Tag80).withRTCP(RTCPMux).with(change)
			phone.Hear(phone.Port)
			phone.talks(1, 1)
			phone.Play(Beep())
			lab.pass(10 * time.Second)
			phone.expect()
		})
	}
}

func TestSRTCPMustBeAuthentic(t *testing.T) {
	inLab(t, func(t *testing.T, lab *lab) {
		phone := lab.peer(PCMA, 8).withSRTP(AES128SHA1Tag32).withRTCP(RTCPMux)
		plain := must((&rtcp.ReceiverReport{SSRC: 1, Reports: []rtcp.ReceptionReport{{SSRC: phone.out.ssrc}}}).Marshal())
		phone.sends(plain)
		phone.sends(append(plain, make([]byte, 14)...)) // "not encrypted", with a false tag
		if phone.Stats().Reported {
			t.Error("a forged report was read")
		}
		sealed, first := must(newContext(AES128SHA1Tag32, vectorKey).EncryptRTCP(nil, plain, nil)), time.Now()
		phone.sends(sealed)
		lab.pass(time.Second)
		phone.sends(sealed)
		if !phone.Stats().Reported || !phone.LastHeard().Equal(first) {
			t.Error("want the report read, and its replay not")
		}
	})
}

func TestKeysAreNotPrinted(t *testing.T) {
	if text := fmt.Sprintf("%+v", Stream{SRTP: SRTP{AES128SHA1Tag80, vectorKey, vectorKey}}); strings.Count(text, "(secret)") != 2 {
		t.Error(text)
	}
}

func TestSRTPJoinsAStreamThatHasRolledOver(t *testing.T) {
	inLab(t, func(_ *testing.T, lab *lab) {
		phone, circuit := lab.peer(PCMA, 8).withSRTP(AES128SHA1Tag80), lab.peer(PCMA, 8)
		circuit.Hear(phone.Port)
		for n := 100; n < 105; n++ {
			phone.sends(protect(voice(8, 1, n), 3, 10))
		}
		circuit.expect(102, 103, 104)
	})
}

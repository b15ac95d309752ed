package userspace

import (
	"reflect"
	"testing"

	"github.com/tandem-gw/tandem/sigtran/sctp/internal/packet"
)

func FuzzCookie(f *testing.F) {
	f.Add([]byte("\x00\x00\x00\x01\x00\x01\x00\x00\x00\x11\x00\x11\x00\x00\x00\x07\x00\x05\x00\x08\xc0\x00\x02\x01"), uint16(0))
	var key cookieKey
	f.Fuzz(func(t *testing.T, init []byte, place uint16) {
		offer, err := packet.ParseOffer(init)
		if _, ok := key.open(init, ends{}); ok {
			t.Error("a cookie that was never sealed is accepted")
		}
		if offer.Cookie = nil; err != nil {
			return
		}
		sealed := key.seal(cookie{theirs: offer}, ends{})
		if c, ok := key.open(sealed, ends{}); !ok || !reflect.DeepEqual(c.theirs, offer) {
			t.Errorf("%+v came back as %+v", offer, c.theirs)
		}
		sealed[int(place)%len(sealed)]++
		if _, ok := key.open(sealed, ends{}); ok {
			t.Error("a cookie that was changed is accepted")
		}
	})
}

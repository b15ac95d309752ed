package media

import (
	"crypto/sha256"
	"fmt"
	"testing"
)

func everyOctet() []byte {
	b := make([]byte, 256)
	for i := range b {
		b[i] = byte(i)
	}
	return b
}

// The digests are of Python 3.11's audioop.lin2ulaw(audioop.alaw2lin(bytes(range(256)), 2), 2),
// and of its reverse.
func TestConversionAgreesWithPython(t *testing.T) {
	for _, c := range []struct {
		from, to Codec
		digest   string
	}{
		{PCMA, PCMU, "29fe089f9333915612c7283f92586f175e6e9ff5819768e9545c11c87e5bea54"},
		{PCMU, PCMA, "a511897e1e42589f5c11a56615e0c29db268e20f82ee5cb81d7c42f812fe8f17"},
	} {
		table := everyOctet()
		convert(table, c.from, c.to)
		if fmt.Sprintf("%x", sha256.Sum256(table)) != c.digest {
			t.Errorf("%s to %s differs: % x", c.from, c.to, table)
		}
	}
}

package trace

import (
	"bytes"
	"regexp"

	"github.com/tandem-gw/tandem/internal/describe"
	"github.com/tandem-gw/tandem/internal/tap"
)

var (
	// keyLine finds the lines of SDP that hold keys, and keyInLine the keys in an a=crypto.
	keyLine   = regexp.MustCompile(`(?i)^[ \t]*(?:a=crypto:([^\r\n]*)|a=key-mgmt:\S*([^\r\n]*)|k=[^:\r\n]*:([^\r\n]*))`)
	keyInLine = regexp.MustCompile(`(?i)inline:[ \t]*([^|;\s]*)`)
)

// Mask overwrites a message's credentials and media keys with X, so that its lengths stay right.
func Mask(m tap.Message) {
	if m.Protocol == tap.SIP {
		for name, value := range describe.SIPText(m.Data).Headers() {
			if bytes.EqualFold(name, []byte("Authorization")) || bytes.EqualFold(name, []byte("Proxy-Authorization")) {
				blot(value[bytes.IndexAny(value, " \t")+1:]) // after the scheme
			}
		}
	}
	if m.Protocol == tap.SIP || m.Protocol == tap.MGCP {
		maskKeys(m.Data)
	}
}

func maskKeys(text []byte) {
	for line := range bytes.Lines(text) {
		// The expression is slow, and few lines can match it.
		if start := bytes.TrimLeft(line, " \t"); len(start) < 3 || start[1] != '=' {
			continue
		}
		parts := keyLine.FindSubmatch(line)
		if parts == nil {
			continue
		}
		for _, key := range keyInLine.FindAllSubmatch(parts[1], -1) {
			blot(key[1])
		}
		blot(parts[2])
		blot(parts[3])
	}
}

// blot spares white space, since a header may be folded.
func blot(secret []byte) {
	for i, octet := range secret {
		if octet > ' ' {
			secret[i] = 'X'
		}
	}
}

// masked returns the message as it may leave. Its data must be the caller's own.
func (t *Tracer) masked(m tap.Message) tap.Message {
	if !t.opts.ShowSecrets {
		Mask(m)
	}
	return m
}

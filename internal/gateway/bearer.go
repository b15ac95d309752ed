package gateway

import (
	"github.com/tandem-gw/tandem/internal/bearer"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/leg/trunk"
	"github.com/tandem-gw/tandem/isup"
)

var codecs = map[config.Codec]call.Codec{config.PCMA: call.PCMA, config.PCMU: call.PCMU}

// bearer returns the way to a trunk's voice. A bearer that knows of faults reports them to setFailed.
func (g *Gateway) bearer(t config.Trunk, _ func(circuits []isup.CIC, failed bool)) (trunk.Bearer, error) {
	return &bearer.Nailed{Relay: g.opts.Relay, Local: t.Bearer.Local, Remote: t.Bearer.Remote, Codec: codecs[t.Bearer.Codec]}, nil
}

package gateway

import (
	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/leg/voip"
)

func profile(config.Peer) voip.Profile { return voip.Profile{} }

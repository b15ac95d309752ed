package gateway

import (
	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/leg/voip"
	"github.com/tandem-gw/tandem/isup"
)

var (
	bodyVariants = map[config.ISUPBody]isup.Variant{config.ITUISUP: isup.ITU, config.ANSIISUP: isup.ANSI}
	keyForms     = map[config.DTMF]voip.Keys{config.DTMFInfo: voip.KeysInINFO, config.DTMFInBand: voip.KeysAsTones}
	protections  = map[config.SRTP]voip.Protection{config.SRTPOptional: voip.SRTPOptional, config.SRTPRequired: voip.SRTPRequired}
)

func profile(p config.Peer) voip.Profile {
	return voip.Profile{
		SIPI: p.ISUP != config.NoISUP, Variant: bodyVariants[p.ISUP], HistoryInfo: p.HistoryInfo,
		Keys: keyForms[p.DTMF], PacketTime: p.PacketTime, SRTP: protections[p.SRTP], NAT: p.NAT,
	}
}

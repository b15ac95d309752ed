package voip

import (
	"errors"
	"slices"

	"github.com/tandem-gw/tandem/internal/alarm"
	"github.com/tandem-gw/tandem/internal/sipua"
)

const serverDown alarm.Kind = "ip-scp-down"

var (
	errSilent  = errors.New("it does not answer, or answers 503")
	errStalled = errors.New("it took a call, and gave no instruction in time")
)

// ended notes how an INVITE has failed. Any refusal of the server's own making is its service.
func (d *destination) ended(m *sipua.Message, unreached bool) {
	if unreached && (m.Local() || m.Status == sipua.Unavailable) {
		d.failed(errSilent)
	} else {
		d.watch.Pass()
	}
}

func (d *destination) failed(err error) {
	if d.watch != nil {
		d.watch.Fail(err, d.probe)
	}
}

// probe asks the peer that has the server's name now, which a reload may have changed or removed.
func (d *destination) probe(done func(error)) {
	peers := d.side.peers.Load().all
	i := slices.IndexFunc(peers, func(p *Peer) bool { return p.Name == d.peer.Name })
	if i < 0 {
		done(nil)
		return
	}
	p := peers[i]
	p.shard.loop.Post(nil, func() {
		p.shard.locate(p.Hop, p, func(flows []sipua.Flow) { p.shard.probeInTurn(p, flows, done) })
	})
}

func (sh *shard) probeInTurn(p *Peer, flows []sipua.Flow, done func(error)) {
	if len(flows) == 0 {
		done(errSilent)
		return
	}
	sh.agent.Probe(flows[0], sh.newCallID(), "sip:"+p.hostPort(), probeWait, func(alive bool) {
		if alive {
			done(nil)
		} else {
			sh.probeInTurn(p, flows[1:], done)
		}
	})
}

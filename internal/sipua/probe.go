package sipua

import "time"

// Probe sends OPTIONS, and calls done once. Any final response but 503 within the wait is a sign of
// life: many a neighbour refuses the method, or the sender.
func (a *Agent) Probe(flow Flow, callID, uri string, wait time.Duration, done func(alive bool)) {
	d := dialog{
		callID: callID, local: "<sip:tandem@" + a.HostPort(flow).String() + ">;tag=" + Token(), remote: "<" + uri + ">",
		target: uri, flow: flow,
	}
	var limit Timer
	tx := a.start(d.request(a, OPTIONS), With("Accept", SDP), flow, func(m *Message) {
		if m.Status.final() {
			limit.Stop()
			done(!m.Local() && m.Status != Unavailable)
		}
	})
	tx.detach()
	limit = a.Loop.After(wait, tx.expire)
}

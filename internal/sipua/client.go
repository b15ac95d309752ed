package sipua

type clientKey struct {
	branch string
	method Method
}

// A clientTransaction sends a request until it is answered (RFC 3261, 17.1; RFC 6026).
type clientTransaction struct {
	repeater
	request request
	status  Status // the latest, until it is final
	// onResponse gets the provisional responses, the final one, and every 2xx to an INVITE. A
	// time-out comes as 408 and a transport failure as 503. It may be nil.
	onResponse func(*Message)
}

func (a *Agent) start(r request, c Content, flow Flow, onResponse func(*Message)) *clientTransaction {
	tx := &clientTransaction{repeater: repeater{agent: a, flow: flow, data: r.write(c)}, request: r, onResponse: onResponse}
	a.clients[clientKey{r.branch, r.method}] = tx
	ceiling := t2
	if r.method == INVITE {
		ceiling = patience
	}
	tx.await(flow.Protocol == UDP, ceiling, tx.expire)
	a.Network.Send(flow, tx.data, func() { a.Loop.Post(func() { tx.fail(Unavailable) }) })
	return tx
}

func (tx *clientTransaction) receive(m *Message) {
	tx.arrived()
	invite := tx.request.method == INVITE
	switch {
	case tx.status.final() && m.Status.success() && invite:
		// A repeat, or another fork's answer.
	case tx.status.final():
		if m.Status.final() && !tx.status.success() {
			tx.send() // the ACK again
		}
		return
	case !m.Status.final():
		if !invite {
			tx.interval = t2
		} else if tx.status == 0 {
			tx.stop()
		}
		tx.status = m.Status
	default:
		tx.finish(m)
	}
	tx.report(m)
}

func (tx *clientTransaction) finish(m *Message) {
	tx.status, tx.data = m.Status, nil
	if tx.request.method != INVITE {
		tx.remove()
		return
	}
	if !m.Status.success() {
		ack := tx.request
		ack.method, ack.to, ack.supported = ACK, m.Header("To"), ""
		tx.data = ack.write(Content{})
		tx.send()
	}
	tx.linger(tx.remove)
}

// cancel asks for an INVITE to end, and gives up on it if that has no effect (RFC 3261, 9.1).
func (tx *clientTransaction) cancel(c Content) {
	cancel := tx.request
	cancel.method, cancel.supported = CANCEL, ""
	tx.agent.start(cancel, c, tx.flow, nil)
	tx.await(false, patience, tx.expire)
}

func (tx *clientTransaction) expire() { tx.fail(RequestTimeout) }

func (tx *clientTransaction) fail(status Status) {
	if !tx.status.final() {
		tx.status = status
		tx.remove()
		tx.report(&Message{Method: tx.request.method, Status: status})
	}
}

func (tx *clientTransaction) report(m *Message) {
	if tx.onResponse != nil {
		tx.onResponse(m)
	}
}

func (tx *clientTransaction) remove() {
	tx.stop()
	delete(tx.agent.clients, clientKey{tx.request.branch, tx.request.method})
}

package mgcp

import "time"

const (
	// tHist is how long a response is kept (3.5.1).
	tHist = 30 * time.Second
	// maxHistory bounds the responses kept for one gateway. Beyond it, the oldest is forgotten early.
	maxHistory = 8192
)

// A history is our recent responses. It needs no timer: each look-up drops what has expired.
type history struct {
	codes map[TransactionID]Code
	order []responded
}

type responded struct {
	id TransactionID
	at time.Time
}

func (h *history) recall(id TransactionID) (code Code, known bool) {
	for len(h.order) > 0 && time.Since(h.order[0].at) >= tHist {
		h.forgetOldest()
	}
	code, known = h.codes[id]
	return code, known
}

func (h *history) remember(id TransactionID, code Code) {
	if h.codes == nil {
		h.codes = map[TransactionID]Code{}
	}
	if len(h.order) == maxHistory {
		h.forgetOldest()
	}
	h.codes[id], h.order = code, append(h.order, responded{id, time.Now()})
}

func (h *history) forgetOldest() {
	delete(h.codes, h.order[0].id)
	h.order = h.order[1:]
}

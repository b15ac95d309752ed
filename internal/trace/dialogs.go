package trace

import (
	"bytes"
	"strconv"

	"github.com/tandem-gw/tandem/internal/describe"
	"github.com/tandem-gw/tandem/internal/tap"
)

// A dialogKey has the side that began, because a proxy may send our INVITE back to us.
type dialogKey struct {
	callID string
	ours   bool
}

// A dialog is all that follows from an INVITE.
type dialog struct {
	thread
	tag  string // of the side that began
	cseq uint64 // of the INVITE
	// earlier is the attempt before this one, where a caller tries again under the same Call-ID.
	earlier *dialog
}

func (c *correlator) claimDialog(n note) *thread {
	key := dialogKey{clip(n.key), !n.calling}
	if d := c.dialogs[key]; d == nil || d.claimed {
		c.dialogs[key] = &dialog{}
	}
	return &c.dialogs[key].thread
}

// sipIdentity is what places a message in a dialog.
type sipIdentity struct {
	key     dialogKey // if it belongs to a request of the side that began
	fromTag string
	cseq    uint64
}

func callIDOf(m describe.SIPText) string { return string(clip(m.Header("Call-ID", "i"))) }

func (c *correlator) sip(m tap.Message) {
	text := describe.SIPText(m.Data)
	number := bytes.TrimRight(text.Header("CSeq"), "ABCDEFGHIJKLMNOPQRSTUVWXYZ \t")
	id := sipIdentity{key: dialogKey{callIDOf(text), m.Sent != text.IsResponse()}, fromTag: string(clip(tagOf(text.Header("From", "f"))))}
	id.cseq, _ = strconv.ParseUint(string(number), 10, 32)
	if isInitialInvite(text) {
		c.invite(id)
	}
	if d := c.dialogOf(id); d != nil {
		c.add(&d.thread)
	}
}

func isInitialInvite(m describe.SIPText) bool {
	return !m.IsResponse() && string(m.Method()) == "INVITE" && tagOf(m.Header("To", "t")) == nil
}

func (c *correlator) invite(id sipIdentity) {
	d := c.dialogs[id.key]
	switch {
	case d == nil:
		d = &dialog{}
	case !d.opened:
	case id.key.ours || !d.claimed || id.fromTag == d.tag && id.cseq <= d.cseq:
		return // a repeat, or another try that is no new call
	default:
		d.earlier = nil
		d = &dialog{earlier: d}
	}
	d.opened, d.tag, d.cseq, c.dialogs[id.key] = true, id.fromTag, id.cseq, d
}

func (c *correlator) dialogOf(id sipIdentity) *dialog {
	d, other := c.dialogs[id.key], c.dialogs[dialogKey{id.key.callID, !id.key.ours}]
	switch {
	case d != nil && d.earlier != nil && id.fromTag == d.earlier.tag && (id.fromTag != d.tag || id.cseq < d.cseq):
		return d.earlier
	case other == nil || d != nil && id.fromTag == d.tag:
		return d
	}
	return other
}

// tagOf returns the tag of a From or a To, or nil.
func tagOf(address []byte) []byte {
	for param := range bytes.SplitSeq(address[bytes.LastIndexByte(address, '>')+1:], []byte(";")) {
		if name, value, ok := bytes.Cut(param, []byte("=")); ok && bytes.EqualFold(bytes.TrimSpace(name), []byte("tag")) {
			return bytes.TrimSpace(value)
		}
	}
	return nil
}

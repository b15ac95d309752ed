package ssf

import (
	"cmp"
	"strings"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/internal/leg/in"
	"github.com/tandem-gw/tandem/sigtran/tcap"
)

const (
	// These are for a prompt that gives no timeouts.
	usualFirstDigit = 10 * time.Second
	usualInterDigit = 5 * time.Second
	// maxCollected is the most digits that the standard lets a prompt ask for.
	maxCollected = 127
)

// A collection is the caller's input to one prompt (11.25.1.1).
type collection struct {
	*inap.PromptAndCollectUserInformation
	keys    string
	started bool // the start digits have come, if there are any
	retried bool // after an error
}

// A verdict is what the input amounts to so far.
type verdict uint8

const (
	notStarted verdict = iota
	incomplete
	complete
	erroneous
	withdrawn // by the cancel digits
)

func (c *collection) firstTimeout() time.Duration {
	return cmp.Or(c.FirstDigitTimeout, usualFirstDigit)
}
func (c *collection) interTimeout() time.Duration {
	return cmp.Or(c.InterDigitTimeout, usualInterDigit)
}

func (c *collection) restart() { c.keys, c.started = "", c.StartDigits == "" }

func (c *collection) endsWith(keys string) bool { return keys != "" && strings.HasSuffix(c.keys, keys) }

// press takes a key. The end digits count towards the most digits, but not towards the least.
func (c *collection) press(key byte) verdict {
	c.keys += string(rune(key))
	switch {
	case c.endsWith(c.CancelDigits):
		return withdrawn
	case !c.started && !c.endsWith(c.StartDigits):
		c.keys = c.keys[len(c.keys)-1:] // it may be the first of two
		return notStarted
	case !c.started:
		c.keys, c.started = c.StartDigits, true
	}
	switch before := len(c.keys) - len(c.EndDigits); {
	case len(c.keys) >= c.MaxDigits:
		return complete
	case c.endsWith(c.EndDigits) && before >= len(c.StartDigits):
		return c.judge(before)
	default:
		return incomplete
	}
}

// judge takes the count of digits at the end of the input.
func (c *collection) judge(digits int) verdict {
	if c.started && digits >= c.MinDigits {
		return complete
	}
	return erroneous
}

// promptAndCollect follows 11.25.
func (s *session) promptAndCollect(id tcap.InvokeID, op *inap.PromptAndCollectUserInformation) error {
	switch {
	case s.resource == nil:
		return errWrongState
	case op.MaxDigits == 0: // it asks for text
		return errUnavailable
	case op.MinDigits < 1 || op.MinDigits > op.MaxDigits || op.MaxDigits > maxCollected:
		return inap.Error{Code: inap.ParameterOutOfRange}
	}
	c := &collection{PromptAndCollectUserInformation: op}
	c.restart()
	return s.accept(&order{id: id, collection: c, stay: op.DisconnectFromIPForbidden}, op.Announcement)
}

func (s *session) listen(o *order) {
	s.caller.answered = true
	s.at.PickUp() // many networks pass no keys before the answer
	s.at.Listen(func(key byte) {
		if s.resource.busy() && s.resource.orders[0] == o {
			s.run(func() { s.pressed(o, key) })
		}
	})
}

func (s *session) pressed(o *order, key byte) {
	c, prompting := o.collection, s.resource.playing != nil
	if prompting && !c.Interruptable || !strings.ContainsRune("0123456789*#", rune(key)) {
		return
	}
	if v := c.press(key); v != notStarted || prompting { // or else the first digit's timer runs on
		s.weigh(o, v)
	}
}

func (s *session) awaitKey(o *order, timeout time.Duration) {
	c := o.collection
	s.resource.timer = s.after(timeout, func() { s.weigh(o, c.judge(len(c.keys))) })
}

// weigh acts on a verdict. We have no announcement for help, so that too repeats the prompt.
func (s *session) weigh(o *order, v verdict) {
	c := o.collection
	s.interrupt()
	switch {
	case v == notStarted || v == incomplete:
		s.awaitKey(o, c.interTimeout())
	case v == complete:
		result := &inap.ReceivedInformation{Digits: c.keys}
		s.dialogue.Result(o.id, in.Code(result.Code()), s.dialogue.Encode(result))
		s.unsent = true
		s.nextOrder(o.stay)
	case v == erroneous && (c.retried || c.ErrorTreatment == inap.ReportError):
		s.refuse(o.id, inap.Error{Code: inap.ImproperCallerResponse})
		s.nextOrder(true)
	default:
		c.retried = c.retried || v == erroneous
		c.restart()
		s.play(o)
	}
}

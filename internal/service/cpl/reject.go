package cpl

import (
	"strconv"
	"strings"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/service/notify"
)

// rejections have the statuses of RFC 3880, 6.3.1.
var rejections = map[string]call.Instruction{
	"busy":     {Action: call.Clear, Cause: call.UserBusy.Here(), Status: 486},
	"notfound": {Action: call.Clear, Cause: call.UnallocatedNumber.Here(), Status: 404},
	"reject":   {Action: call.Clear, Cause: call.CallRejected.Here(), Status: 603},
	"error":    {Action: call.Clear, Cause: call.TemporaryFailure.Here(), Status: 500},
}

func (c *compiler) reject(e *element) node {
	c.leaf(e, "status", "reason")
	status := strings.ToLower(c.need(e, "status"))
	in, named := rejections[status]
	if !named {
		code, err := strconv.ParseUint(status, 10, 16)
		if err != nil || code < 400 || code > 699 {
			c.fail(e, "cannot have status=%.40q: use busy, notfound, reject, error, or a number from 400 to 699", status)
		}
		in = call.Instruction{Action: call.Clear, Status: uint16(code)}
	}
	in.Text = notify.Line(e.value("reason"))
	return func(r *run) {
		in := in
		if !named {
			in.Cause = r.feature.opts.Cause(in.Status).Here()
		}
		r.finish(in)
	}
}

package sipconv

import (
	"strconv"
	"strings"

	"github.com/tandem-gw/tandem/isup"
)

// A Status is a SIP response code.
type Status int

// statuses is the table of RFC 3398, 7.2.4.1. It has no entry for 16, which can come before an
// answer all the same; nor for 25, whose 483 is the reverse of the other table's.
var statuses = map[isup.CauseValue]Status{
	1: 404, 2: 404, 3: 404, 16: 480, 17: 486, 18: 408, 19: 480, 20: 480, 21: 403, 22: 410, 23: 410,
	25: 483, 26: 404, 27: 502, 28: 484, 29: 501, 31: 480,
	34: 503, 38: 503, 41: 503, 42: 503, 47: 503,
	55: 403, 57: 403, 58: 503,
	65: 488, 70: 488, 79: 501,
	87: 403, 88: 503,
	102: 504, 111: 500, 127: 500,
}

// causes is the table of RFC 3398, 8.2.6.1, where the second 504 stands for 505.
var causes = map[Status]isup.CauseValue{
	400: 41, 401: 21, 402: 21, 403: 21, 404: 1, 405: 63, 406: 79, 407: 21, 408: 102, 410: 22,
	413: 127, 414: 127, 415: 79, 416: 127, 420: 127, 421: 127, 423: 127,
	480: 18, 481: 41, 482: 25, 483: 25, 484: 28, 485: 1, 486: 17,
	500: 41, 501: 79, 502: 38, 503: 41, 504: 102, 505: 127, 513: 127,
	600: 17, 603: 21, 604: 1,
}

const (
	callRejected         isup.CauseValue = 21
	normalUnspecified    isup.CauseValue = 31
	bearerNotImplemented isup.CauseValue = 65
	highestCause         isup.CauseValue = 127
)

// StatusFor returns the final response for a call that was released before its answer.
func StatusFor(cause isup.Cause) Status {
	if cause.Value == callRejected && cause.Location == isup.LocationUser {
		return 603
	}
	if status, ok := statuses[cause.Value]; ok {
		return status
	}
	return 500
}

// CauseFor returns the cause for a final response. Warning is the value of that header, if any.
func CauseFor(status Status, warning string) isup.Cause {
	cause := isup.Cause{Value: normalUnspecified, Location: isup.LocationBeyondInterworking}
	if status >= 600 {
		cause.Location = isup.LocationUser
	}
	if value, ok := causes[status]; ok {
		cause.Value = value
	}
	code, _, _ := strings.Cut(warning, " ")
	// These warn of a media type, a media format, and bandwidth.
	if (status == 488 || status == 606) && (code == "304" || code == "305" || code == "370") {
		cause.Value = bearerNotImplemented
	}
	return cause
}

// Reason returns the value of a Reason header for a cause.
func Reason(value isup.CauseValue) string {
	return "Q.850;cause=" + strconv.Itoa(int(value))
}

// quotedPairs removes the escapes that would hide where a quoted string ends.
var quotedPairs = strings.NewReplacer(`\\`, "", `\"`, "")

// ParseReason reads the Q.850 cause in one value of a Reason header.
func ParseReason(reason string) (isup.CauseValue, bool) {
	protocol, params, _ := strings.Cut(reason, ";")
	if !strings.EqualFold(strings.TrimSpace(protocol), "Q.850") {
		return 0, false
	}
	quoted := false
	for param := range strings.SplitSeq(quotedPairs.Replace(params), ";") {
		name, value, _ := strings.Cut(param, "=")
		if !quoted && strings.EqualFold(strings.TrimSpace(name), "cause") {
			n, err := strconv.ParseUint(strings.TrimSpace(value), 10, 8)
			if err != nil || n == 0 || isup.CauseValue(n) > highestCause {
				break
			}
			return isup.CauseValue(n), true
		}
		quoted = quoted != (strings.Count(param, `"`)%2 == 1)
	}
	return 0, false
}

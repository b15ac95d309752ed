package sipconv_test

import (
	"slices"
	"testing"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sipconv"
)

func TestStatusForEveryCause(t *testing.T) {
	table := map[sipconv.Status][]isup.CauseValue{
		403: {21, 55, 57, 87}, 404: {1, 2, 3, 26}, 408: {18}, 410: {22, 23}, 480: {16, 19, 20, 31}, 483: {25},
		484: {28}, 486: {17}, 488: {65, 70}, 501: {29, 79}, 502: {27}, 503: {34, 38, 41, 42, 47, 58, 88}, 504: {102},
	}
	for value := range isup.CauseValue(128) {
		want := sipconv.Status(500)
		for status, values := range table {
			if slices.Contains(values, value) {
				want = status
			}
		}
		if got := sipconv.StatusFor(isup.Cause{Value: value, Location: isup.LocationBeyondInterworking}); got != want {
			t.Errorf("cause %d: got %d; want %d", value, got, want)
		}
	}
	if got := sipconv.StatusFor(isup.Cause{Value: 21, Location: isup.LocationUser}); got != 603 {
		t.Errorf("rejected by the user: got %d", got)
	}
}

func TestCauseForEveryStatus(t *testing.T) {
	table := map[isup.CauseValue][]sipconv.Status{
		1: {404, 485, 604}, 17: {486, 600}, 18: {480}, 21: {401, 402, 403, 407, 603}, 22: {410}, 25: {482, 483},
		28: {484}, 38: {502}, 41: {400, 481, 500, 503}, 63: {405}, 79: {406, 415, 501}, 102: {408, 504},
		127: {413, 414, 416, 420, 421, 423, 505, 513},
	}
	for status := sipconv.Status(300); status < 700; status++ {
		want := isup.CauseValue(31)
		for value, statuses := range table {
			if slices.Contains(statuses, status) {
				want = value
			}
		}
		if got := sipconv.CauseFor(status, ""); got.Value != want || (got.Location == isup.LocationUser) != (status >= 600) {
			t.Errorf("status %d: got %+v; want %d", status, got, want)
		}
	}
}

func TestWarningsAboutMedia(t *testing.T) {
	for _, c := range []struct {
		status  sipconv.Status
		warning string
		want    isup.CauseValue
	}{{488, `304 pbx "no"`, 65}, {606, `305 pbx "no"`, 65}, {488, `370 pbx "no"`, 65}, {488, `399 pbx "305"`, 31}, {486, `305 pbx "no"`, 17}} {
		if got := sipconv.CauseFor(c.status, c.warning).Value; got != c.want {
			t.Errorf("%+v: got %d", c, got)
		}
	}
}

var reasons = map[string]isup.CauseValue{
	"Q.850;cause=47": 47,
	`q.850 ; CAUSE = 016 ; text="Terminated"`: 16,
	`Q.850;text="a;cause=1;b";cause=17`:       17,
	`Q.850;text="a\";cause=1;\\";cause=17`:    17,

	"SIP;cause=17": 0, "Q.850": 0, "Q.850;cause=0": 0, "Q.850;cause=128": 0, "Q.850;cause=273": 0, "Q.850;cause=x": 0, "": 0,
}

func TestReason(t *testing.T) {
	for text, want := range reasons {
		if got, ok := sipconv.ParseReason(text); got != want || ok != (want != 0) {
			t.Errorf("%q: got %d, %t; want %d", text, got, ok, want)
		}
	}
	if got := sipconv.Reason(47); got != "Q.850;cause=47" {
		t.Errorf("got %q", got)
	}
}

func FuzzParseReason(f *testing.F) {
	for text := range reasons {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		value, ok := sipconv.ParseReason(text)
		if again, still := sipconv.ParseReason(sipconv.Reason(value)); again != value || still != ok || value > 127 {
			t.Errorf("%d, %t came back as %d, %t", value, ok, again, still)
		}
	})
}

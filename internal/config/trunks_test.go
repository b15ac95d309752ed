package config

import (
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/isup"
)

func trunkWith(t *testing.T, text string, lines ...string) Trunk {
	t.Helper()
	cfg, err := Parse("f", []byte(strings.Replace(text, "1-2", "1-2\n    "+strings.Join(lines, "\n    "), 1)))
	if err != nil {
		t.Fatal(err)
	}
	return cfg.Trunks[0]
}

func TestTrunkProcedures(t *testing.T) {
	want := trunkWith(t, small)
	want.Blocked, want.ContinuityCheck, want.RequestCaller = []isup.CIC{2}, 10, true
	want.Overlap, want.MinDigits, want.Lengths = true, 4, map[string]Range{"0800": {10, 10}, "+49": {7, 15}}
	want.Portability = Portability{Method: Concatenated, RoutingDigits: 4}
	want.StatusToCause, want.CauseToStatus = map[int]uint8{480: 20}, map[uint8]int{34: 486}
	got := trunkWith(t, small, "blocked: 2", "continuity_check: 10", "request_caller: true",
		"dialling: overlap", "min_digits: 4", "lengths: {0800: 10, +49: 7-15}",
		"portability: {method: concatenated, routing_digits: 4}", "causes: {to_isup: {480: 20}, to_sip: {34: 486}}")
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func TestEachTimerHasItsKeyAndADefault(t *testing.T) {
	for _, field := range reflect.VisibleFields(reflect.TypeFor[Timers]()) {
		want := DefaultTimers()
		value := reflect.ValueOf(&want).Elem().FieldByIndex(field.Index)
		if value.IsZero() {
			t.Errorf("%s has no default", field.Name)
		}
		value.SetInt(int64(time.Hour))
		if got := trunkWith(t, small, "timers: {"+strings.ToLower(field.Name)+": 1h}").Timers; got != want {
			t.Errorf("with %s: got %+v", field.Name, got)
		}
	}
}

func TestBadTrunkProcedures(t *testing.T) {
	const key, overlap, at = "1-2\n    ", "1-2\n    dialling: overlap\n    ", `: trunk "exchange": `
	checkMistakes(t, []mistake{
		{"1-2", key + "blocked: 3", "10" + at + "blocked: 3 is not among the trunk's circuits"},
		{"1-2", key + "lengths: {1: 3}", "10" + at + "lengths: applies only with dialling: overlap"},
		{"1-2", overlap + "min_digits: 16", "11" + at + "min_digits: 16 is above max_digits, which is 15"},
		{"1-2", overlap + "lengths: {1x: 3}", "11" + at + `lengths: 1x: "1x" is not the start of a number`},
		{"1-2", overlap + "lengths: {1: 40}", "11" + at + "lengths: 1: 40 does not fit"},
		{"1-2", key + "continuity_check: true", "10" + at + `continuity_check: "true" does not fit`},
		{"1-2", key + "portability: {method: concatenated}", "10" + at + "portability: routing_digits: is missing"},
		{"1-2", key + "portability: {method: routing-number, routing_digits: 4}", "10" + at + "portability: routing_digits: applies only with"},
		{"1-2", key + "jurisdiction: 202555", "10" + at + "jurisdiction: applies only with ss7: variant: ansi"},
		{"1-2", key + "jurisdiction: 202", "10" + at + `jurisdiction: "202" is not an area code and an office code`},
		{"1-2", key + "causes: {to_sip: {17: 200}}", "10" + at + `causes: to_sip: 17: "200" does not fit`},
	})
}

package sipconv_test

import (
	"reflect"
	"testing"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sipconv"
)

const (
	shown     = "sip:+441632960001@gw.example;user=phone"
	anonymous = "sip:anonymous@anonymous.invalid"
	nobody    = "sip:unavailable@unknown.invalid"
)

func caller(digits string, p isup.Presentation, s isup.Screening) isup.Number {
	n := global(digits)
	n.Presentation, n.Screening = p, s
	return n
}

func TestIdentity(t *testing.T) {
	const digits, restrictedByNetwork = "441632960001", 3
	asserted := []string{shown}
	for _, c := range []struct {
		calling isup.Number
		want    sipconv.Identity // for a trusted peer
	}{
		{caller(digits, isup.PresentationAllowed, isup.ScreeningNetwork), sipconv.Identity{From: shown, Asserted: asserted}},
		{caller(digits, isup.PresentationAllowed, isup.ScreeningPassed), sipconv.Identity{From: shown, Asserted: asserted}},
		{caller(digits, isup.PresentationAllowed, isup.ScreeningFailed), sipconv.Identity{From: shown}},
		{caller(digits, isup.PresentationRestricted, isup.ScreeningNetwork), sipconv.Identity{From: anonymous, Asserted: asserted, Privacy: "id"}},
		{caller(digits, restrictedByNetwork, isup.ScreeningNetwork), sipconv.Identity{From: anonymous, Asserted: asserted, Privacy: "id"}},
		{caller(digits, isup.PresentationRestricted, isup.ScreeningUnverified), sipconv.Identity{From: anonymous, Privacy: "id"}},
		{caller("", isup.PresentationRestricted, isup.ScreeningNetwork), sipconv.Identity{From: anonymous, Privacy: "id"}},
		{caller(digits, isup.PresentationUnavailable, isup.ScreeningNetwork), sipconv.Identity{From: nobody}},
		{isup.Number{}, sipconv.Identity{From: nobody}},
	} {
		if got := britain.Identity(c.calling, "gw.example", true); !reflect.DeepEqual(got, c.want) {
			t.Errorf("%+v, trusted: got %+v", c.calling, got)
		}
		c.want.Asserted = nil
		if got := britain.Identity(c.calling, "gw.example", false); !reflect.DeepEqual(got, c.want) {
			t.Errorf("%+v, not trusted: got %+v", c.calling, got)
		}
	}
}

func TestCallingParty(t *testing.T) {
	asserted := []string{"sip:alice@pbx.example", "tel:+12025550100"}
	for _, c := range []struct {
		id      sipconv.Identity
		trusted bool
		want    isup.Number
	}{
		{sipconv.Identity{From: shown}, true, global("441632960001")},
		{sipconv.Identity{From: shown, Asserted: asserted, Privacy: "none"}, false, global("441632960001")},
		{sipconv.Identity{From: shown, Asserted: asserted}, true, caller("12025550100", isup.PresentationAllowed, isup.ScreeningNetwork)},
		{sipconv.Identity{From: anonymous, Asserted: asserted}, true, caller("12025550100", isup.PresentationRestricted, isup.ScreeningNetwork)},
		{sipconv.Identity{From: anonymous, Asserted: asserted}, false, isup.Number{Presentation: isup.PresentationRestricted}},
		{sipconv.Identity{From: shown, Privacy: "session; ID"}, false, caller("441632960001", isup.PresentationRestricted, isup.ScreeningUnverified)},
		{sipconv.Identity{From: nobody}, true, isup.Number{}},
	} {
		if got := britain.CallingParty(c.id, c.trusted); got != c.want {
			t.Errorf("%+v, trusted %t: got %+v", c.id, c.trusted, got)
		}
	}
}

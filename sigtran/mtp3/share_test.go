package mtp3_test

import (
	"slices"
	"testing"

	"github.com/tandem-gw/tandem/sigtran/mtp3"
)

func TestOnlyTheSelectorsOfALostLinkMove(t *testing.T) {
	for n := range 7 {
		for up := range 1 << n {
			for sls := range uint8(16) {
				before := mtp3.Share(sls, n, func(i int) bool { return up>>i&1 == 1 })
				if (before < 0) != (up == 0) || before >= 0 && up>>before&1 == 0 {
					t.Fatalf("of links %0*b, SLS %d takes %d", n, up, sls, before)
				}
				for lost := range n {
					after := mtp3.Share(sls, n, func(i int) bool { return up>>i&1 == 1 && i != lost })
					if before != lost && after != before {
						t.Fatalf("of links %0*b, the loss of %d moved SLS %d from %d to %d", n, up, lost, sls, before, after)
					}
				}
			}
		}
	}
}

func TestALostLinksShareIsSpread(t *testing.T) {
	load := make([]int, 4)
	for sls := range uint8(16) {
		load[mtp3.Share(sls, 4, func(i int) bool { return i != 2 })]++
	}
	if slices.Sort(load); !slices.Equal(load, []int{0, 5, 5, 6}) {
		t.Errorf("the links carry %v selectors", load)
	}
}

package calls_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/tandem-gw/tandem/internal/leg/trunk"
	"github.com/tandem-gw/tandem/isup"
)

func (l *lab) ownBlocks() string {
	var blocks []trunk.Blocks
	for _, s := range l.trunk().Circuits() {
		blocks = append(blocks, s.Local)
	}
	return fmt.Sprintf("%v", blocks)
}

func listing(circuits string) edit {
	return edit{"circuits: 1-4", "circuits: 1-4\n    blocked: " + circuits}
}

func TestBlocksOutlastACrash(t *testing.T) {
	inLab(t, func(l *lab) {
		l.Block(trunk.Maintenance, 1).Acknowledge(isup.BLO)
		l.Block(trunk.Hardware, 3).Acknowledge(isup.CGB)
		for range 2 {
			l.crash()
			l.expectResets(1, 2, 3, 4)
			l.Switch.On(1).Acknowledge(isup.BLO)
			l.Switch.On(3).Acknowledge(isup.CGB)
			equal(l, "the blocks", l.ownBlocks(), "[1 0 2 0]")
		}
		l.Unblock(trunk.Maintenance, 1).Acknowledge(isup.UBL)
		l.Unblock(trunk.Hardware, 3).Acknowledge(isup.CGU)
		l.crash(listing("2"))
		l.expectResets(1, 2, 3, 4)
		l.Switch.On(2).Acknowledge(isup.BLO)

		l.Unblock(trunk.Maintenance, 2).Acknowledge(isup.UBL)
		l.crash()
		l.expectResets(1, 2, 3, 4)
		equal(l, "the blocks, with a listed one lifted", l.ownBlocks(), "[0 0 0 0]")
	}, stored(t))
}

func TestADrainOutlastsACrashButNotAnUpgrade(t *testing.T) {
	inLab(t, func(l *lab) {
		l.gateway.Drain(true)
		for range 2 {
			l.crash()
			l.expectResets(1, 2, 3, 4)
			l.Switch.Dial(2, "1632960001").ExpectRelease(34)
		}
		l.gateway.Leave(context.Background())
		l.startAgain()
		l.expectResets(1, 2, 3, 4)
		l.hangUp(l.connectFromSwitch())
	}, stored(t))
}

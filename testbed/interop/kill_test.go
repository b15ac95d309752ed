//go:build linux

package interop

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/internal/testenv"
)

func answered(a attempt) bool { return a.status == sipua.OK }

// killedAgainAndAgain kills the gateway just after a call's end, tears its journal, and kills it at each
// stage of its start. Parties hang up meanwhile, and afterwards.
func killedAgainAndAgain(t *testing.T) {
	s := newSite(t)
	lasting, leaving := s.startWithCalls()
	last, path := s.connect(s.near)[s.near], filepath.Join(s.near.dir, "journal")
	eventually(t, "last call in the journal", func() bool { return strings.Count(read(path), last.CallID) >= 2 })
	s.hangUp(last)
	s.near.kill()

	var hangingUp sync.WaitGroup
	defer hangingUp.Wait()
	for _, p := range leaving[:2] { // at the far end
		s.hangUp(p)
	}
	journal := read(path)
	_, frames, _ := strings.Cut(journal, "\n\x01")
	check(t, os.WriteFile(path, []byte(journal+frames[:20]), 0o600))
	for _, stage := range []string{"", "SIP is listening", "calls restored"} {
		s.near.launch(t)
		s.near.awaitOutput(stage)
		s.near.kill()
	}
	for _, p := range leaving[2:4] { // at the near end, where each repeats its BYE
		hangingUp.Go(func() { s.hangUp(p) })
	}
	s.near.run(t)
	s.expectVoice(lasting, 440)
	for _, p := range leaving[4:] {
		s.hangUp(p)
	}
	s.conclude(lasting, answered)
}

// upgradedUnderTraffic stops the gateway as the package's unit does for a restart.
func upgradedUnderTraffic(t *testing.T) {
	unit := read(filepath.Join(testenv.Root(t), "deploy/tandem.service"))
	s := newSite(t)
	lasting, leaving := s.startWithCalls()
	outcomes := make(chan sipua.Status, 1)
	stop := s.traffic(4, func(status sipua.Status) { offer(outcomes, status) })
	for range 20 {
		<-outcomes
	}
	s.near.signal(unix.SignalNum(regexp.MustCompile(`\nRestartKillSignal=(\w+)`).FindStringSubmatch(unit)[1]))
	s.near.awaitSuccess()
	s.near.run(t)
	s.expectVoice(lasting, 440)
	stop()
	for _, p := range leaving {
		s.hangUp(p)
	}
	s.conclude(lasting, answered)
}

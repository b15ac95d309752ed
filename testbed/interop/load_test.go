//go:build linux

package interop

import (
	"encoding/json"
	"strings"
	"syscall"
	"testing"
)

func TestLoad(t *testing.T) {
	t.Parallel()
	g := startTandem(t, behindSwitch())
	load := func(flags string) *process {
		return start(t, g.cmd.Path, g.operator(strings.Fields("load --timeout 30s "+flags)...)...)
	}

	held := load("--from isup,sip --count 4 --hold 1h --json")
	eventually(t, "four answered calls", func() bool { return strings.Count(g.operate("calls --json"), `"answered":`) == 4 })
	held.signal(syscall.SIGINT)
	held.awaitSuccess()
	var report struct {
		Placed, Failed int
		Interrupted    bool
	}
	if check(t, json.Unmarshal([]byte(held.output()), &report)); report.Placed != 4 || report.Failed != 0 || !report.Interrupted {
		t.Errorf("%+v", report)
	}

	g.operate("drain")
	refused := load("--from sip --count 2")
	if <-refused.done; refused.cmd.ProcessState.ExitCode() != 1 {
		t.Errorf("with calls refused, the load ended with %v", refused.cmd.ProcessState)
	}
	expectTexts(t, "the report", refused.output(), "refused  status 503", "2 of 2 calls failed")
	g.finish()
}

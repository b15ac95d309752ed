//go:build linux

package main

import (
	"fmt"
	"os/exec"
	"regexp"
	"strings"
	"time"

	"github.com/tandem-gw/tandem/testbed/internal/load"
)

// cpuPerCall has SIPp place the same calls through Tandem, to an exchange, and through Kamailio, to
// another SIPp.
func cpuPerCall(b *bench) ([]figure, error) {
	kamailio, err := program("kamailio", "kamailio")
	if err != nil {
		return nil, err
	}
	f := figure{measure: "CPU for a whole call, at 1,000 a second", unit: "µs", peer: "Kamailio " + versionOf(kamailio, "-v")}
	f.ours, f.theirs, err = b.inTurn(b.tandemCPU, func() (float64, error) { return b.kamailioCPU(kamailio) })
	if err != nil {
		return nil, err
	}
	return []figure{f}, nil
}

func versionOf(path, flag string) string {
	out, _ := exec.Command(path, flag).CombinedOutput()
	return string(regexp.MustCompile(`\d+(\.\d+)+`).Find(out))
}

func (b *bench) tandemCPU() (float64, error) {
	g, err := b.startTandem(layout{Trunks: 1, Circuits: 2000})
	if err != nil {
		return 0, err
	}
	stop, err := load.Answer(b.ctx, g.cfg)
	if err != nil {
		return 0, err
	}
	defer stop()
	return b.costOfCalls(g.process)
}

func (b *bench) kamailioCPU(kamailio string) (float64, error) {
	path, err := b.fill("kamailio.cfg", layout{})
	if err != nil {
		return 0, err
	}
	if _, err := b.sipp("uas", 3, ""); err != nil {
		return 0, err
	}
	// Its default allocator would double its cost.
	proxy, err := b.start(kamailio, append(strings.Fields("-DD -E -m 512 -M 16 -x tlsf -X tlsf -Y . -w . -f"), path)...)
	if err != nil {
		return 0, err
	}
	return b.costOfCalls(proxy)
}

// sipp starts one of its own scenarios at a host. It is told to bear a 180 that follows its 200, as
// Kamailio's workers sometimes have it.
func (b *bench) sipp(scenario string, host int, more string) (*process, error) {
	path, err := program("sipp", "sip-tester")
	if err != nil {
		return nil, err
	}
	const usual = "-sn %s -i %[2]v -mi %[2]v -ci %[2]v -p 5070 -nostdin -buff_size 4000000 -default_behaviors none "
	return b.start(path, strings.Fields(fmt.Sprintf(usual, scenario, b.host(host))+more)...)
}

// costOfCalls returns the microseconds that a process spends on each, once it is warm.
func (b *bench) costOfCalls(of *process) (cost float64, err error) {
	if err := b.sleep(sized(b, time.Second, 0)); err != nil {
		return 0, err
	}
	for _, calls := range []int{sized(b, 3000, 10), sized(b, 10_000, 100)} {
		before := of.cpu()
		const calling = "-s +441632960002 -r 1000 -m %d -l 5000 -d %d -timeout 30 -timeout_error %v:5060"
		caller, err := b.sipp("uac", 2, fmt.Sprintf(calling, calls, usualHold.Milliseconds(), b.host(1)))
		if err != nil {
			return 0, err
		}
		if err := caller.wait(); err != nil {
			return 0, of.blame(err)
		}
		cost = float64((of.cpu() - before).Microseconds()) / float64(calls)
	}
	return cost, nil
}

package main

import (
	"cmp"
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"
)

// asTandem makes a copy of the test binary run main, so that the tests see real exit statuses and
// the race detector sees the commands. Those of a gateway that is running are in testbed/interop.
const asTandem = "TANDEM_TEST_MAIN"

// scratch is a folder that lasts through all the tests.
var scratch string

func TestMain(m *testing.M) {
	if os.Getenv(asTandem) != "" {
		main()
	}
	scratch = must(os.MkdirTemp("", "tandem"))
	defer os.RemoveAll(scratch)
	m.Run()
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// An outcome is what a command left behind.
type outcome struct {
	t              *testing.T
	command        string
	status         int
	stdout, stderr string
}

func command(t *testing.T, args ...string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, must(os.Executable()), args...)
	cmd.Env = append(os.Environ(), asTandem+"=1", "GORACE=atexit_sleep_ms=0 halt_on_error=1")
	return cmd
}

func execute(t *testing.T, cmd *exec.Cmd) outcome {
	t.Helper()
	var stdout, stderr strings.Builder
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	if err := cmd.Run(); cmd.ProcessState == nil {
		t.Fatal(err)
	}
	return outcome{t, "tandem " + strings.Join(cmd.Args[1:], " "), cmd.ProcessState.ExitCode(), stdout.String(), stderr.String()}
}

func tandem(t *testing.T, args ...string) outcome {
	t.Helper()
	return execute(t, command(t, args...))
}

func (o outcome) exits(want int) outcome {
	o.t.Helper()
	if o.status != want {
		o.t.Fatalf("%s: exit status %d, want %d\n%s%s", o.command, o.status, want, o.stdout, o.stderr)
	}
	return o
}

func (o outcome) prints(texts ...string) outcome {
	o.t.Helper()
	return o.has("output", o.stdout, texts)
}

func (o outcome) complains(texts ...string) outcome {
	o.t.Helper()
	return o.has("errors", o.stderr, texts)
}

// refuses is for a command that does nothing, and says why.
func (o outcome) refuses(texts ...string) {
	o.t.Helper()
	if o.exits(unusable).complains(texts...); o.stdout != "" {
		o.t.Errorf("%s: printed %s", o.command, o.stdout)
	}
}

func (o outcome) has(stream, all string, texts []string) outcome {
	o.t.Helper()
	for _, text := range texts {
		if !strings.Contains(all, text) {
			o.t.Errorf("%s: want %q in its %s:\n%s", o.command, text, stream, cmp.Or(all, "(none)"))
		}
	}
	return o
}

func write(t *testing.T, name string, content []byte) (path string) {
	t.Helper()
	path = filepath.Join(t.TempDir(), name)
	check(t, os.WriteFile(path, content, 0o600))
	return path
}

var recordDemo sync.Once

// demoCapture returns a capture of two calls on circuit 1: from point code 1 to 1632960001 at point
// code 2, and then back to 1632960999. A third, to a freephone number, is an INAP dialogue.
func demoCapture(t *testing.T) string {
	t.Helper()
	path := filepath.Join(scratch, "demo.pcap")
	recordDemo.Do(func() { tandem(t, "demo", "--pcap", path).exits(0) })
	return path
}

func TestHelpAndVersion(t *testing.T) {
	t.Parallel()
	tandem(t).exits(0).prints("demo", "run", "decode", "replay")
	tandem(t, "--version").exits(0).prints("tandem version ")
	tandem(t, "replay", "--help").exits(0).prints("--as", "--speed", "--json", "--pcap", "--config", "The exit status")
}

func TestMistakesOnTheCommandLine(t *testing.T) {
	t.Parallel()
	tandem(t, "reply").refuses(`"reply"`, "replay")
	tandem(t, "decode", "--jsn").refuses("--jsn", "tandem decode --help")
	tandem(t, "decode").refuses("tandem decode FILE")
	tandem(t, "replay", "a", "b").refuses("tandem replay FILE")
	tandem(t, "demo", "--pcap", filepath.Join(t.TempDir(), "absent", "x")).refuses("--pcap", "absent")
}

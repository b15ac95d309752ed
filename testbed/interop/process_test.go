//go:build linux

package interop

import (
	"math/rand/v2"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// patience bounds every wait. It is spent only by a test that fails.
const patience = 30 * time.Second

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

// eventually polls, since another process's state gives no event.
func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("no %s in %v", what, patience)
		}
	}
}

// ownAddress returns a loopback address on which the well-known ports are free.
func ownAddress() netip.Addr {
	octet := func() byte { return 1 + rand.N[byte](254) }
	return netip.AddrFrom4([4]byte{127, octet(), octet(), octet()})
}

func write(t *testing.T, dir, name, text string) (path string) {
	t.Helper()
	path = filepath.Join(dir, name)
	check(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// read returns nothing for a file that is yet to be written.
func read(path string) string {
	text, _ := os.ReadFile(path)
	return string(text)
}

// A process is a program that runs beside a test, and no longer. What it printed is shown if the
// test fails.
type process struct {
	t    *testing.T
	name string
	cmd  *exec.Cmd
	log  string
	done chan struct{}
}

func start(t *testing.T, program string, args ...string) *process {
	t.Helper()
	return startIn(t, t.TempDir(), program, args...)
}

// startIn names the folder of the process and its output.
func startIn(t *testing.T, dir, program string, args ...string) *process {
	t.Helper()
	p := &process{t, filepath.Base(program), exec.Command(program, args...), filepath.Join(dir, "output"), make(chan struct{})}
	log := must(os.Create(p.log))
	defer log.Close()
	p.cmd.Dir, p.cmd.Stdout, p.cmd.Stderr = dir, log, log
	p.cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL} // a test that panics cleans nothing up
	check(t, p.cmd.Start())
	go func() {
		defer close(p.done)
		_ = p.cmd.Wait() // ProcessState has it
	}()
	t.Cleanup(func() {
		if p.kill(); t.Failed() {
			t.Logf("%s printed:\n%s", p.cmd, p.output())
		}
	})
	return p
}

func (p *process) output() string { return read(p.log) }

func (p *process) awaitOutput(text string) {
	p.t.Helper()
	eventually(p.t, `"`+text+`" from `+p.name, func() bool { return strings.Contains(p.output(), text) })
}

func (p *process) awaitSuccess() {
	p.t.Helper()
	select {
	case <-p.done:
		if !p.cmd.ProcessState.Success() {
			p.t.Fatalf("%s: %v", p.name, p.cmd.ProcessState)
		}
	case <-time.After(patience):
		p.t.Fatalf("%s still runs after %v", p.name, patience)
	}
}

func (p *process) signal(s syscall.Signal) {
	p.t.Helper()
	check(p.t, p.cmd.Process.Signal(s))
}

// freeze leaves the process's sockets open, and unread.
func (p *process) freeze() {
	p.t.Helper()
	p.signal(syscall.SIGSTOP)
	check(p.t, unix.Waitid(unix.P_PID, p.cmd.Process.Pid, new(unix.Siginfo), unix.WSTOPPED, nil))
}

func (p *process) kill() {
	_ = p.cmd.Process.Kill() // it may have ended
	<-p.done
}

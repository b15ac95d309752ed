//go:build linux

package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// A process is a program and its children. Their output goes to a file.
type process struct {
	cmd  *exec.Cmd
	log  string
	done chan struct{}
}

// program finds one that a Debian package installs.
func program(name, debianPackage string) (string, error) {
	for _, candidate := range []string{name, "/usr/sbin/" + name} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path, nil
		}
	}
	return "", fmt.Errorf("%s is missing: install Debian's %s", name, debianPackage)
}

// start runs a program in a new folder, until the bench is cleared.
func (b *bench) start(path string, args ...string) (*process, error) {
	folder, err := b.newFolder()
	if err != nil {
		return nil, err
	}
	p := &process{exec.CommandContext(b.ctx, path, args...), filepath.Join(folder, "output"), make(chan struct{})}
	output, err := os.Create(p.log)
	if err != nil {
		return nil, err
	}
	defer output.Close()
	p.cmd.Dir, p.cmd.Stdout, p.cmd.Stderr, p.cmd.SysProcAttr = folder, output, output, &syscall.SysProcAttr{Setpgid: true}
	p.cmd.Cancel = func() error { return syscall.Kill(-p.cmd.Process.Pid, syscall.SIGKILL) }
	if err := p.cmd.Start(); err != nil {
		return nil, err
	}
	go func() {
		defer close(p.done)
		_ = p.cmd.Wait() // ProcessState has it
	}()
	b.cleanups = append(b.cleanups, p.kill)
	return p, nil
}

func (p *process) kill() {
	select {
	case <-p.done:
	default:
		_ = p.cmd.Cancel() // it may just have ended
		<-p.done
	}
}

// wait returns once the program has ended, with an error unless it succeeded.
func (p *process) wait() error {
	if <-p.done; !p.cmd.ProcessState.Success() {
		return p.blame(fmt.Errorf("%v", p.cmd.ProcessState))
	}
	return nil
}

// blame adds the end of the output to an error.
func (p *process) blame(err error) error {
	const most = 2000
	output, _ := os.ReadFile(p.log)
	return fmt.Errorf("%s: %w\n%s", filepath.Base(p.cmd.Path), err, output[max(len(output)-most, 0):])
}

// cpu is the user and system time that the program and its running children have spent.
func (p *process) cpu() (spent time.Duration) {
	// The fields of proc_pid_stat(5) that follow the name, and the tick that it counts in.
	const group, user, system, tick = 2, 11, 12, 10 * time.Millisecond
	paths, _ := filepath.Glob("/proc/[0-9]*/stat")
	for _, path := range paths {
		text, _ := os.ReadFile(path) // it may have ended
		fields := strings.Fields(string(text[strings.LastIndexByte(string(text), ')')+1:]))
		if len(fields) > system && fields[group] == strconv.Itoa(p.cmd.Process.Pid) {
			for _, field := range fields[user : system+1] {
				ticks, _ := strconv.Atoi(field)
				spent += time.Duration(ticks) * tick
			}
		}
	}
	return spent
}

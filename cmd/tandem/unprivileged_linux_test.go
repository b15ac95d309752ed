package main

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

// unprivileged runs a command with no rights, in a folder that has this tandem.yaml.
func unprivileged(t *testing.T, configuration string, args ...string) outcome {
	t.Helper()
	cmd := command(t, args...)
	cmd.Dir = must(os.MkdirTemp("", "tandem")) // t.TempDir is closed to other users
	defer os.RemoveAll(cmd.Dir)
	check(t, os.Chmod(cmd.Dir, 0o777))
	for name, content := range map[string][]byte{"tandem": must(os.ReadFile(cmd.Path)), "tandem.yaml": []byte(configuration)} {
		check(t, os.WriteFile(filepath.Join(cmd.Dir, name), content, 0o700))
		check(t, os.Chmod(filepath.Join(cmd.Dir, name), 0o755))
	}
	cmd.Path = filepath.Join(cmd.Dir, "tandem")
	if os.Geteuid() == 0 {
		const nobody = 65534
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	}
	return execute(t, cmd)
}

// These tests are not parallel: a program cannot start while another test's child has it open for
// writing.

func TestTheDemoNeedsNoRoot(t *testing.T) {
	o := unprivileged(t, "not: read", "demo").exits(0).prints(
		"IAM 1632960001", "IAM 1632960999", "INVITE", "ANM", "BYE", "REL cause 16", "Both calls crossed",
		"the phone heard the switch's subscriber: 660 Hz", "the switch's subscriber heard the phone: 880 Hz")
	if o.stderr != "" {
		t.Errorf("it complained: %s", o.stderr)
	}
}

func TestNeitherKernelSCTPNorRawSockets(t *testing.T) {
	// The probes' port is taken, so that the gateway stops even where it gets past the link.
	text := strings.NewReplacer("transport: tcp", "transport: sctp", "listen: 127.0.0.1:0", "listen: "+takenTCP(t)).Replace(configuration)
	o := unprivileged(t, text, "run").exits(failed)
	if _, err := os.Stat("/proc/net/sctp"); err == nil {
		o.complains("admin cannot listen") // the kernel's SCTP needs no privilege
	} else {
		o.complains(`link "stp"`, "modprobe sctp", "CAP_NET_RAW", "sctp-udp", "tcp")
	}
}

package main

import (
	"net"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

func TestSignalsAndSystemd(t *testing.T) {
	t.Parallel()
	socket := must(net.ListenPacket("unixgram", filepath.Join(scratch, "notify")))
	defer socket.Close()
	check(t, socket.SetDeadline(time.Now().Add(time.Minute)))
	await := func(want string) string {
		t.Helper()
		for buffer := make([]byte, 512); ; {
			size, _, err := socket.ReadFrom(buffer)
			check(t, err)
			if got := string(buffer[:size]); strings.HasPrefix(got, want) {
				return got
			}
		}
	}

	var log strings.Builder
	path := edited(t)
	cmd := command(t, "run", "-c", path)
	cmd.Env, cmd.Stderr = append(cmd.Env, "NOTIFY_SOCKET="+socket.LocalAddr().String(), "WATCHDOG_USEC=150000"), &log
	check(t, cmd.Start())
	await("READY=1")
	await("WATCHDOG=1")
	for _, c := range []struct {
		addition string
		refused  bool
	}{{"", false}, {"log: {level: loud}", true}, {"log: {level: warn}", false}} {
		check(t, os.WriteFile(path, []byte(configuration+c.addition), 0o600))
		check(t, cmd.Process.Signal(syscall.SIGHUP))
		await("RELOADING=1\nMONOTONIC_USEC=")
		if status := await("READY=1"); strings.Contains(status, "refused") != c.refused {
			t.Errorf("after %q, systemd was told %q", c.addition, status)
		}
	}
	check(t, cmd.Process.Signal(syscall.SIGTERM))
	await("STOPPING=1")
	check(t, cmd.Wait())
	if got := log.String(); strings.Count(got, "msg=reloaded") != 1 || !strings.Contains(got, path+":19: log: level") {
		t.Errorf("want one reload at level info, and a refusal with its line:\n%s", got)
	}
}

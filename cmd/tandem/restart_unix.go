//go:build unix

package main

import (
	"os"
	"os/signal"
	"syscall"
)

// notifyRestart relays the signal that stops the gateway and keeps its calls.
func notifyRestart(c chan<- os.Signal) { signal.Notify(c, syscall.SIGUSR2) }

// execSelf runs the program from its beginning, in this process. It returns only if it cannot.
func execSelf() error {
	path, err := os.Executable()
	if err != nil {
		return err
	}
	return syscall.Exec(path, os.Args, os.Environ())
}

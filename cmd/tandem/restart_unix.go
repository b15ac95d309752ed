//go:build unix

package main

import (
	"os"
	"os/signal"
	"syscall"
)

// notifyRestart relays the signal that stops the gateway and keeps its calls.
func notifyRestart(c chan<- os.Signal) { signal.Notify(c, syscall.SIGUSR2) }

//go:build !unix

package main

import (
	"errors"
	"os"
)

// notifyRestart has no signal to relay here, where --keep-calls must do.
func notifyRestart(chan<- os.Signal) {}

// execSelf leaves that to a supervisor.
func execSelf() error { return errors.ErrUnsupported }

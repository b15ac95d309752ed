//go:build !unix

package main

import "os"

// notifyRestart has no signal to relay here, where --keep-calls must do.
func notifyRestart(chan<- os.Signal) {}

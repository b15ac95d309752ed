package main

import (
	"bytes"
	"os"
	"testing"
)

func TestReplayReadsAPipe(t *testing.T) {
	t.Parallel()
	capture, err := os.ReadFile(demoCapture(t))
	if err != nil {
		t.Fatal(err)
	}
	cmd := command(t, "replay", "/dev/stdin")
	cmd.Stdin = bytes.NewReader(capture)
	execute(t, cmd).exits(0).prints("3 calls: 3 matched")
}

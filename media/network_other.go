//go:build !linux

package media

func newNetwork() (network, error) { return new(portableNetwork), nil }

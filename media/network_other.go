//go:build !linux

package media

import "math"

func newNetwork() (network, error) { return new(portableNetwork), nil }

// descriptorLimit only bounds spares, and portable sockets are never kept.
func descriptorLimit() int { return math.MaxInt32 }

//go:build !linux

package overload

import "syscall"

// Elsewhere only the loops are watched.

func stampArrivals(syscall.RawConn) bool { return false }
func readSocket(uintptr) reading         { return reading{} }

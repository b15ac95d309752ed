//go:build !linux

package load

import (
	"net"
	"time"
)

type ticker struct {
	*time.Ticker
	began time.Time
}

func newTicker() (*ticker, error) {
	return &ticker{began: time.Now(), Ticker: time.NewTicker(tick)}, nil
}

func (t *ticker) wait()           { <-t.C }
func (t *ticker) next() time.Time { return t.began.Add(time.Since(t.began).Truncate(tick) + tick) }
func (t *ticker) stop()           { t.Stop() }

// readWaiting reads a datagram if one has arrived, and otherwise returns less than 1. A deadline that
// has passed would read nothing, so it waits a little.
func readWaiting(conn *net.UDPConn, buffer []byte) int {
	_ = conn.SetReadDeadline(time.Now().Add(50 * time.Microsecond))
	n, _ := conn.Read(buffer)
	return n
}

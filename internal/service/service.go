// Package service is what the hosted services are given. Each is a package below this one, which steers
// calls on the call model and knows no protocol.
package service

import (
	"log/slog"

	"github.com/tandem-gw/tandem/internal/alarm"
	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/store"
)

// An Env is one service's view of the gateway.
type Env struct {
	Name   string
	Store  *store.DB // nil in a gateway that keeps no data
	Log    *slog.Logger
	Alarms *alarm.Board
	// Number reads a number as people write it, or from a tel or SIP URI, as E.164 where it can.
	Number func(text string) (call.Number, bool)
	// Target reads where to send a call. A number is routed as a call from this service; a SIP address
	// is called as it is, and is not trusted unless it is a peer's.
	Target func(uri string) (call.Target, bool)
}

package m3ua

import (
	"context"

	"github.com/tandem-gw/tandem/sigtran/internal/persist"
	"github.com/tandem-gw/tandem/sigtran/sctp"
)

// Connect keeps the link connected until ctx ends, with waits between attempts that grow from
// 0.1 to 4 seconds. The context given to dial bounds the attempt, and not the connection.
//
// When ctx ends, Connect sends what is queued and says goodbye, for at most two seconds. It
// returns after the last callback has, and leaves no goroutine.
func (l *Link) Connect(ctx context.Context, dial func(context.Context) (sctp.Conn, error)) {
	persist.Connect(ctx, l.log, "M3UA", dial, func(conn sctp.Conn) error { return l.newAssociation(conn).run(ctx) })
}

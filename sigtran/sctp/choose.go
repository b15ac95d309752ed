package sctp

import (
	"context"
	"fmt"
	"net/netip"
)

// Check says whether this machine can use a transport at all, so that start-up can fail at once.
func Check(t Transport) error {
	if t != TCP {
		return fmt.Errorf("%w: use transport tcp", ErrUnavailable)
	}
	return nil
}

func dial(ctx context.Context, remote netip.AddrPort, o Options) (Conn, error) {
	if err := Check(o.Transport); err != nil {
		return nil, err
	}
	return dialTCP(ctx, remote, o)
}

func listen(local netip.AddrPort, o Options) (Listener, error) {
	if err := Check(o.Transport); err != nil {
		return nil, err
	}
	return listenTCP(local, o)
}

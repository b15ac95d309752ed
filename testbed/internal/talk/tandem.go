package talk

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"time"

	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/testbed/internal/load"
)

const setUpRate = 500 // calls a second

// ThroughTandem places calls from SIP to circuits through a running gateway, and has both ends of each talk.
func ThroughTandem(ctx context.Context, cfg *config.Config, pid, calls int, length time.Duration) (result Result, err error) {
	var (
		parties  []Party
		conns    []*net.UDPConn
		answered = make(chan struct{})
		ended    = make(chan error, 1)
	)
	options := load.Options{Mix: load.Mix{load.SIP: 1}, Rate: setUpRate, Count: calls, Voice: 100, Timeout: 10 * time.Second}
	options.Hold = length + 2*options.Timeout + time.Duration(calls)*time.Second/setUpRate
	options.Speaker = func(conn *net.UDPConn, gateway netip.AddrPort) {
		conns, parties = append(conns, conn), append(parties, Party{conn.LocalAddr().(*net.UDPAddr).AddrPort(), gateway})
		if len(parties) == 2*calls {
			close(answered)
		}
	}
	holding, hangUp := context.WithCancel(ctx)
	defer hangUp()
	go func() {
		report, err := load.Run(holding, cfg, options)
		if err == nil && report.Failed > 0 {
			err = fmt.Errorf("%d of %d calls failed", report.Failed, calls)
		}
		ended <- err
	}()
	select {
	case err := <-ended:
		return Result{}, errors.Join(errors.New("not every call had voice"), err)
	case <-answered:
	}
	for _, conn := range conns {
		conn.Close() // for Run to take its address
	}
	result, err = Run(ctx, parties, pid, length)
	hangUp()
	return result, errors.Join(err, <-ended)
}

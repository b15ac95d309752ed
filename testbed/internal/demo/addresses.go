package demo

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// addresses fill in serve.yaml.
type addresses struct {
	Admin, SIP, ENUM, Circuits        netip.AddrPort // the gateway's
	Link, Lines, Carrier, Office, Web netip.AddrPort // its neighbours'
}

// consoleAddress has a port that was free a moment ago, and never 0, so that the commands can read it
// from the configuration.
func consoleAddress(asked netip.AddrPort) (netip.AddrPort, error) {
	choices := []netip.AddrPort{asked}
	if !asked.IsValid() {
		choices = []netip.AddrPort{netip.AddrPortFrom(anyPort.Addr(), 8080), anyPort}
	}
	var err error
	for _, choice := range choices {
		var listener *net.TCPListener
		if listener, err = net.ListenTCP("tcp", net.TCPAddrFromAddrPort(choice)); err == nil {
			return netip.AddrPortFrom(choice.Addr(), listener.Addr().(*net.TCPAddr).AddrPort().Port()), listener.Close()
		}
	}
	return asked, fmt.Errorf("%w: give another address with --listen", err)
}

// The offsets in a block of UDP ports. A circuit has two ports at each end.
const (
	linesAt    = 0
	circuitsAt = 2 * circuits
	sipAt      = 4 * circuits
	enumAt     = sipAt + 1
	linkAt     = sipAt + 2
	blockSize  = sipAt + 4
)

// choosePorts finds a free block below the relay's range. The switch keeps its end of the circuits, so
// that no stranger is sent their voice.
func (w *town) choosePorts() error {
	const lowest, blocks, tries = 10000, 32, 100
	for range tries {
		first := lowest + blockSize*rand.N[uint16](blocks)
		held := hold(first)
		if held == nil {
			continue
		}
		closeAll(held[circuitsAt:])
		w.parties.lines = held[:circuitsAt]
		w.atEnd(func() { closeAll(w.parties.lines) })
		w.Lines, w.Circuits = onLoopback(first+linesAt), onLoopback(first+circuitsAt)
		w.SIP, w.ENUM, w.Link = onLoopback(first+sipAt), onLoopback(first+enumAt), onLoopback(first+linkAt)
		return nil
	}
	return errors.New("no block of UDP ports is free between 10000 and 19000")
}

// hold binds a whole block, or nothing.
func hold(first uint16) (held []*sim.Handset) {
	for offset := range uint16(blockSize) {
		h, err := sim.NewHandset(onLoopback(first + offset))
		if err != nil {
			closeAll(held)
			return nil
		}
		held = append(held, h)
	}
	return held
}

func closeAll(handsets []*sim.Handset) {
	for _, h := range handsets {
		h.Close()
	}
}

func onLoopback(port uint16) netip.AddrPort { return netip.AddrPortFrom(anyPort.Addr(), port) }

func portOf(cic isup.CIC, zero netip.AddrPort) netip.AddrPort {
	return onLoopback(zero.Port() + 2*uint16(cic))
}

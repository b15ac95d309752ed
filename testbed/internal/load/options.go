package load

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tandem-gw/tandem/internal/config"
)

// A Protocol is the one by which a call reaches the gateway.
type Protocol string

// The protocols.
const (
	ISUP Protocol = "isup"
	SIP  Protocol = "sip"
	INAP Protocol = "inap"
)

var protocols = [...]Protocol{ISUP, SIP, INAP}

// A Mix gives each protocol's weight among the calls.
type Mix map[Protocol]int

// ParseMix reads a list like "isup" or "isup=3,sip,inap".
func ParseMix(text string) (Mix, error) {
	mix := Mix{}
	for item := range strings.SplitSeq(text, ",") {
		name, number, weighted := strings.Cut(strings.ToLower(strings.TrimSpace(item)), "=")
		weight, err := strconv.ParseUint(number, 10, 16)
		if !weighted {
			weight, err = 1, nil
		}
		if err != nil || weight == 0 || !slices.Contains(protocols[:], Protocol(name)) {
			return nil, fmt.Errorf("--from: %q is not isup, sip or inap, with a weight from 1 to 65535 or none: write it like isup=3,sip", item)
		}
		mix[Protocol(name)] += int(weight)
	}
	return mix, nil
}

func (m Mix) draw(random *rand.Rand) Protocol {
	n := random.IntN(m[ISUP] + m[SIP] + m[INAP])
	switch {
	case n < m[ISUP]:
		return ISUP
	case n < m[ISUP]+m[SIP]:
		return SIP
	default:
		return INAP
	}
}

// Options describe a run. Errors name them by the flags of "tandem load".
type Options struct {
	Mix  Mix
	Rate float64 // calls a second
	// The first of these to be reached ends the placing of calls. Zero is no bound.
	Count    int
	Duration time.Duration

	Ring    time.Duration // before the called party answers
	Hold    time.Duration // from then until the caller hangs up
	Timeout time.Duration // for the gateway to set a call up, and again to clear it

	// These are percentages of the calls.
	Voice, Priority, Busy, Abandon float64

	Called string // empty for a number that the configuration routes
	Peer   string // the SIP peer that calls; empty for the first
	Remote bool   // addresses of other machines are allowed

	// Progress may be nil. No call moves while it runs.
	Progress func(Progress)
	// Speaker, if set, sends the voice in place of the load, and is given each party that is to start. A
	// SIP caller then offers telephone events too, as real ones do. No call moves while it runs.
	Speaker func(conn *net.UDPConn, gateway netip.AddrPort)
}

const highestRate = 1_000_000

func (o Options) check() error {
	for flag, share := range map[string]float64{"voice": o.Voice, "priority": o.Priority, "busy": o.Busy, "abandon": o.Abandon} {
		if !(share >= 0 && share <= 100) {
			return fmt.Errorf("--%s %v is not a percentage: give from 0 to 100", flag, share)
		}
	}
	digits := strings.TrimPrefix(o.Called, "+")
	switch {
	case len(o.Mix) == 0:
		return errors.New("--from names no protocol: give isup, sip or inap")
	case !(o.Rate >= 0.001 && o.Rate <= highestRate):
		return fmt.Errorf("--rate %v does not fit: give from 0.001 to %d calls a second", o.Rate, highestRate)
	case o.Count < 0 || o.Duration < 0 || o.Ring < 0 || o.Hold < 0:
		return errors.New("--count, --duration, --ring and --hold cannot be negative")
	case o.Timeout <= 0:
		return fmt.Errorf("--timeout %v would fail every call: give a time like 10s", o.Timeout)
	case o.Busy+o.Abandon > 100:
		return fmt.Errorf("--busy and --abandon add up to %v%% of the calls: give 100 at most", o.Busy+o.Abandon)
	case o.Called != "" && (digits == "" || len(digits) > 30 || strings.Trim(digits, "0123456789") != ""):
		return fmt.Errorf("--called %q is not a number: write it like +441632960001", o.Called)
	}
	return nil
}

// total is how many calls are to be placed.
func (o Options) total() int {
	total := cmp.Or(o.Count, math.MaxInt)
	if calls := math.Ceil(o.Duration.Seconds()*o.Rate - 1e-6); o.Duration > 0 && calls < float64(total) {
		return max(int(calls), 1)
	}
	return total
}

// offset is the time from the first call to the one with this index, in whole ticks.
func (o Options) offset(index int) time.Duration {
	return time.Duration(float64(index)*float64(time.Second/tick)/o.Rate) * tick
}

// checkMix makes sure that there is a neighbour for each protocol.
func (g *generator) checkMix() error {
	switch {
	case g.Mix[SIP] > 0 && len(g.phones) == 0:
		return errors.New("--from sip needs a peer to stand in for: add one to sip: peers, on udp or tcp at an IP address of this machine")
	case g.Mix[SIP] > 0 && g.phones[0].AuthIn.Username != "":
		return fmt.Errorf("peer %q must give a password, which the load cannot: remove its auth_in, or name another with --peer", g.phones[0].Name)
	case g.Mix[ISUP] > 0 && len(g.exchange.circuits) == 0:
		return errors.New("--from isup needs a trunk, and a link to it whose far end is on this machine: add them, or try --from sip")
	case g.Mix[INAP] > 0 && g.ssp == nil:
		return errors.New("--from inap needs in: triggers, and a link whose far end is on this machine: add them")
	}
	return nil
}

// calledBy returns the number that a trunk or a peer dials: one that a route takes to a neighbour of
// the other kind, if any route does.
func (g *generator) calledBy(source string) string {
	isTrunk := func(name string) bool {
		return slices.ContainsFunc(g.cfg.Trunks, func(t config.Trunk) bool { return t.Name == name })
	}
	across := func(name string) bool { return isTrunk(name) != isTrunk(source) }
	for _, r := range g.cfg.Routes {
		if (r.From == "" || r.From == source) && r.Ask == "" && slices.ContainsFunc(r.To, across) {
			for prefix := range r.Prefixes {
				return g.numberWith(prefix)
			}
		}
	}
	return g.numberWith("")
}

// numberWith completes a prefix, unless the options give the number.
func (g *generator) numberWith(prefix string) string {
	usual := "+" + cmp.Or(g.cfg.Numbering.CountryCode, "44") + "1632960001"
	if prefix != "" && prefix[0] != '+' { // a short code
		return cmp.Or(g.Called, prefix)
	}
	return cmp.Or(g.Called, prefix+usual[min(len(prefix), len(usual)):])
}

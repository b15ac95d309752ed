// Package config reads and checks Tandem's configuration file. A Config that Load returns has
// every default filled in and every name resolved.
package config

import (
	"fmt"
	"log/slog"
	"net/netip"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/sigtran/sccp"
)

// Config is the whole file.
type Config struct {
	DataDir   string
	Store     Store
	Lease     Lease
	Numbering Numbering
	SS7       SS7
	Trunks    []Trunk
	SIP       SIP
	Media     Media
	ENUM      ENUM
	IN        IN
	Services  []Service
	Routes    []Route
	Overload  Overload
	Admin     Admin
	Trace     Trace
	Log       Log

	Source Source
}

// A Range is the whole numbers from First to Last.
type Range struct{ First, Last int }

func (r Range) String() string { return fmt.Sprintf("%d-%d", r.First, r.Last) }

// Numbering says how numbers become E.164.
type Numbering struct {
	CountryCode         string
	AreaCode            string
	NationalPrefix      string
	InternationalPrefix string
	SubscriberDigits    Range
}

// ENUM says where numbers are looked up.
type ENUM struct {
	Servers   []netip.AddrPort
	Suffixes  []string
	Timeout   time.Duration // for a whole look-up
	CacheSize int
}

// IN is the intelligent network: the switches that ask us about calls, and the SCPs that we ask.
type IN struct {
	GlobalTitle  string // ours, as E.164 digits; may be empty
	Subsystems   []Subsystem
	Translations []sccp.Translation
	MaxDialogues int

	Triggers []Trigger
	// RoutingNumbers bring a call from a switch to us. Each is written as a route's prefix is.
	RoutingNumbers []string
	// TemporaryConnection says that the switches have EstablishTemporaryConnection.
	TemporaryConnection bool
	ActivityTest        time.Duration

	SCPs []SCP
	// Announcements are the paths of WAV files, by elementary message ID.
	Announcements map[int]string
}

// A Subsystem is an SSN at which we take dialogues. Its protocol is for those that name none.
type Subsystem struct {
	SSN      sccp.SSN
	Protocol inap.Protocol
}

// A Trigger sends a switch's calls of one service key to an application server.
type Trigger struct {
	ServiceKey        int
	Prefix            string
	To                string // a SIP peer
	ContinueOnFailure bool
	Anchor            bool          // the call is brought to us before the server hears of it
	Timeout           time.Duration // for the server's first response
	MaxWait           time.Duration // for its instruction
	NoAnswer          time.Duration
}

// An SCP is a service control point that routes may ask.
type SCP struct {
	Name              string
	Address           sccp.Address
	LocalSSN          sccp.SSN
	Protocol          inap.Protocol
	ServiceKey        int
	Timeout           time.Duration // for each instruction
	ContinueOnFailure bool
}

// TargetENUM is the entry of a route's To that looks the number up.
const TargetENUM = "enum"

// A Route sends the calls whose number starts with Prefix to the entries of To, in order.
type Route struct {
	From    string // a trunk or a peer; empty for every source
	Prefix  string
	Strip   int    // leading characters to remove, the plus sign among them
	Prepend string // then put in front
	Ask     string // an SCP; may be empty
	To      []string

	listed string // the prefixes of a file, a line each, which then stand in place of Prefix
}

// Log says what is logged, and how.
type Log struct {
	Level slog.Level
	JSON  bool
}

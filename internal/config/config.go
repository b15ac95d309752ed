// Package config reads and checks Tandem's configuration file. A Config that Load returns has
// every default filled in and every name resolved.
package config

import (
	"fmt"
	"log/slog"
	"net/netip"
	"time"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sigtran/mtp3"
	"github.com/tandem-gw/tandem/sigtran/sccp"
)

// Config is the whole file.
type Config struct {
	DataDir   string
	Numbering Numbering
	SS7       SS7
	Trunks    []Trunk
	SIP       SIP
	Media     Media
	ENUM      ENUM
	IN        IN
	Routes    []Route
	Admin     Admin
	Log       Log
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

// SS7 is our signalling point and its links.
type SS7 struct {
	Variant   isup.Variant
	Format    mtp3.Format
	PointCode mtp3.PointCode
	Network   mtp3.Network
	Links     []Link
}

// A LinkTransport carries M3UA.
type LinkTransport string

// The link transports.
const (
	LinkSCTP    LinkTransport = "sctp"
	LinkSCTPUDP LinkTransport = "sctp-udp"
	LinkTCP     LinkTransport = "tcp"
)

// A Role is our part on an M3UA link.
type Role string

// The roles.
const (
	RoleASP  Role = "asp"
	RoleSG   Role = "sg"
	RoleIPSP Role = "ipsp"
)

// A Link is one M3UA association. It has either Connect or Listen.
type Link struct {
	Name      string
	Transport LinkTransport
	Role      Role
	Connect   netip.AddrPort
	Listen    netip.AddrPort
	Local     netip.AddrPort // with Connect; may be unset
	Allow     []netip.Prefix // with Listen: who may connect; empty means anyone who can reach it
	// The ports of the UDP encapsulation, for sctp-udp.
	UDPPort, PeerUDPPort uint16

	RoutingContext     *uint32
	PeerRoutingContext *uint32 // asks an IPSP for the double exchange
	NetworkAppearance  *uint32
	Heartbeat          time.Duration
	Reaches            []mtp3.PointCode
}

// A Selection is the order in which idle circuits are taken.
type Selection string

// The selections.
const (
	SelectLongestIdle Selection = "longest-idle"
	SelectLowest      Selection = "lowest"
	SelectHighest     Selection = "highest"
)

// A Trunk is a group of circuits to one exchange.
type Trunk struct {
	Name      string
	PointCode mtp3.PointCode
	Circuits  []isup.CIC // ascending
	Outgoing  []isup.CIC // those of Circuits that we may seize, ascending
	Selection Selection
	Overlap   bool
	MaxDigits int // with Overlap: a number of this length is complete
	Timers    Timers
	Bearer    Bearer
}

// Timers are a trunk's ISUP timers.
type Timers struct {
	T1, T5, T7, T9, T10, T11, T16, T17, T22, T23, T35 time.Duration
}

// A Codec is a G.711 law.
type Codec string

// The codecs of a circuit.
const (
	PCMA Codec = "pcma"
	PCMU Codec = "pcmu"
)

// A Bearer is nailed-up RTP: circuit n uses the port plus 2n at both ends.
type Bearer struct {
	Codec         Codec
	Local, Remote netip.AddrPort
}

// A SIPTransport carries SIP.
type SIPTransport string

// The SIP transports.
const (
	SIPUDP SIPTransport = "udp"
	SIPTCP SIPTransport = "tcp"
)

// SIP is the VoIP side.
type SIP struct {
	Listen    []Listener
	Advertise netip.Addr // our address in messages, where it is not the listener's; may be unset
	Peers     []Peer
}

// A Listener is one SIP socket.
type Listener struct {
	Transport SIPTransport
	Address   netip.AddrPort
}

// A Peer is a SIP neighbour that may call us and that routes may name.
type Peer struct {
	Name      string
	Host      string // an IP address without brackets, or a host name
	Port      uint16
	Transport SIPTransport
	AnyPort   bool // it may call from any port of its address
	Trusted   bool
	Timeout   time.Duration // how long it may be silent to an INVITE; 0 leaves that to SIP's own timer
	// Entries that override the cause tables.
	StatusToCause map[int]uint8
	CauseToStatus map[uint8]int
}

// Media is the relay's SIP side.
type Media struct {
	Address   netip.Addr
	Advertise netip.Addr // our address in SDP
	Ports     Range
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
}

// Admin is the HTTP listener.
type Admin struct {
	Listen netip.AddrPort
}

// Log says what is logged, and how.
type Log struct {
	Level slog.Level
	JSON  bool
}

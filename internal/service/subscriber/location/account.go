package location

import "github.com/tandem-gw/tandem/internal/call"

// Accounts are the subscribers of one service, as the SIP side sees them. No method blocks.
type Accounts interface {
	// Loaded is false until the store has first been read.
	Loaded() bool
	Account(username string) (Account, bool)
}

// An Account is somebody whose phones may register and call.
type Account struct {
	Service string
	Number  call.Number
	Name    string
	// Digest returns the hash of user name, realm and password, in hexadecimal, or nothing.
	Digest func(algorithm string) string
	// The bindings are in Table, under Holder.
	Table  *Table
	Holder string
}

package sipconv

import (
	"encoding/hex"
	"strings"
)

// maxUserToUser is a protocol discriminator and the 128 octets that ISDN carries.
const maxUserToUser = 129

// UserToUser returns the value of that header (RFC 7433, 7434) for user-to-user information, which
// starts with its protocol discriminator.
func UserToUser(information []byte) string {
	return hex.EncodeToString(information) + ";encoding=hex;purpose=isdn-uui;content=isdn-uui"
}

// ParseUserToUser returns the information in the first of that header's values which is meant for
// ISDN and fits it, or nil.
func ParseUserToUser(values []string) []byte {
	for _, value := range values {
		is := func(name string, wanted ...string) bool {
			given := parameter(value, name)
			return given == "" || hasToken(given, wanted...)
		}
		if !is("encoding", "hex") || !is("purpose", "isdn-uui", "isdn-interwork") || !is("content", "isdn-uui") {
			continue
		}
		information, err := hex.DecodeString(strings.Trim(leading(value), `"`))
		if err == nil && len(information) > 0 && len(information) <= maxUserToUser {
			return information
		}
	}
	return nil
}

package sipua

import (
	"net/url"
	"strings"
)

// User returns the user part of a SIP URI without its escapes, or nothing.
func User(uri string) string {
	_, rest, _ := strings.Cut(uri, ":")
	user, _, found := strings.Cut(rest, "@")
	if !found {
		return ""
	}
	user, _, _ = strings.Cut(user, ":")
	user, _ = url.PathUnescape(user)
	return user
}

// DisplayName returns the name in the value of a header such as From, without its quoting.
func DisplayName(value string) string {
	name := strings.TrimSpace(value[:max(0, indexUnquoted(value, '<'))])
	if len(name) < 2 || name[0] != '"' {
		return name
	}
	return unquoter.Replace(name[1 : len(name)-1])
}

var unquoter = strings.NewReplacer(`\\`, `\`, `\`, "")

package sipconv

import (
	"slices"
	"strings"
)

// cutAddress splits the value of a header such as Diversion into its URI and the header's own
// parameters.
func cutAddress(value string) (uri, params string) {
	if name, ok := strings.CutPrefix(strings.TrimSpace(quotedPairs.Replace(value)), `"`); ok {
		_, value, _ = strings.Cut(name, `"`)
	}
	if _, rest, ok := strings.Cut(value, "<"); ok {
		uri, params, _ = strings.Cut(rest, ">")
	} else {
		uri, params, _ = strings.Cut(value, ";")
	}
	return strings.TrimSpace(uri), params
}

// parameter finds a name in a list such as `a=1;b="2"`, and returns its value without quotes.
func parameter(params, name string) string {
	for param := range strings.SplitSeq(params, ";") {
		if key, value, _ := strings.Cut(param, "="); strings.EqualFold(strings.TrimSpace(key), name) {
			return strings.Trim(value, "\" \t")
		}
	}
	return ""
}

// uriParameter finds a parameter on either side of a URI's host.
func uriParameter(uri, name string) string {
	uri, _, _ = strings.Cut(uri, "?")
	user, host, _ := strings.Cut(uri, "@")
	if value := parameter(user, name); value != "" {
		return value
	}
	return parameter(host, name)
}

// uriHeader finds a header that is escaped in a URI.
func uriHeader(uri, name string) string {
	_, headers, _ := strings.Cut(uri, "?")
	for header := range strings.SplitSeq(headers, "&") {
		if key, value, _ := strings.Cut(header, "="); strings.EqualFold(key, name) {
			return unescape(value)
		}
	}
	return ""
}

// leading returns what stands ahead of a value's parameters, in lower case.
func leading(value string) string {
	first, _, _ := strings.Cut(value, ";")
	return strings.ToLower(strings.TrimSpace(first))
}

// hasToken reports whether a value such as Privacy's holds one of these words.
func hasToken(value string, words ...string) bool {
	tokens := strings.FieldsFunc(strings.ToLower(value), func(r rune) bool { return strings.ContainsRune(";, \t", r) })
	return slices.ContainsFunc(tokens, func(token string) bool { return slices.Contains(words, token) })
}

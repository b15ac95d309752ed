package enum

import (
	"regexp"
	"regexp/syntax"
	"strings"
)

// maxSteps bounds a compiled pattern, which a few counted repeats could otherwise make huge.
const maxSteps = 500

// A substitution is a record's Regexp field, !pattern!replacement!, with any delimiter. The
// pattern is kept as text, since a cache of compiled ones would be many times the size.
type substitution struct {
	pattern, replacement string
}

func parseSubstitution(field string) (substitution, bool) {
	if field == "" || strings.IndexByte(`123456789i\`, field[0]) >= 0 {
		return substitution{}, false
	}
	delimiter := field[:1]
	pattern, rest, _ := cutUnescaped(field[1:], delimiter, regexp.QuoteMeta(delimiter))
	replacement, flags, closed := cutUnescaped(rest, delimiter, delimiter)
	// The one flag ignores case, which digits do not have (5.2).
	if !closed || flags != "" && !strings.EqualFold(flags, "i") {
		return substitution{}, false
	}
	return substitution{pattern, replacement}, modest(pattern)
}

// cutUnescaped cuts at the first delimiter that has no backslash before it. It writes literal for
// one that has, and leaves the other escapes as they are.
func cutUnescaped(s, delimiter, literal string) (before, after string, found bool) {
	var b strings.Builder
	for s != "" {
		size := 1
		if s[0] == '\\' {
			size = min(2, len(s))
		}
		var next string
		switch next, s = s[:size], s[size:]; next {
		case delimiter:
			return b.String(), s, true
		case `\` + delimiter:
			b.WriteString(literal)
		default:
			b.WriteString(next)
		}
	}
	return b.String(), "", false
}

// modest says whether a pattern is valid and cheap. Perl's syntax adds \d, which zones do use,
// to the POSIX syntax that they should.
func modest(pattern string) bool {
	parsed, err := syntax.Parse(pattern, syntax.Perl)
	if err != nil {
		return false
	}
	program, err := syntax.Compile(parsed.Simplify())
	return err == nil && len(program.Inst) <= maxSteps
}

// apply returns the replacement with its back-references filled in. Unlike sed, it keeps nothing
// of the number that lies outside the match.
func (s substitution) apply(number string) (string, bool) {
	pattern, err := regexp.Compile(s.pattern)
	if err != nil {
		return "", false
	}
	pattern.Longest()
	groups := pattern.FindStringSubmatch(number)
	if groups == nil {
		return "", false
	}
	var result []byte
	for i := 0; i < len(s.replacement); i++ {
		c := s.replacement[i]
		if c == '\\' && i+1 < len(s.replacement) {
			i++
			if c = s.replacement[i]; '0' <= c && c <= '9' {
				group := int(c - '0')
				if group == 0 || group >= len(groups) {
					return "", false
				}
				result = append(result, groups[group]...)
				continue
			}
		}
		result = append(result, c)
	}
	return string(result), true
}

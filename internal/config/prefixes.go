package config

import (
	"errors"
	"fmt"
	"os"
	"strings"
)

// maxPrefixFile leaves room for some five million prefixes.
const maxPrefixFile = 64 << 20

// Prefixes yields the route's one prefix, or those of its file.
func (r Route) Prefixes(yield func(string) bool) {
	if r.listed == "" {
		yield(r.Prefix)
	} else {
		strings.SplitSeq(r.listed, "\n")(yield)
	}
}

// PrefixesOf returns those with which a number starts.
func (r Route) PrefixesOf(number string) (matching []string) {
	for prefix := range r.Prefixes {
		if strings.HasPrefix(number, prefix) {
			matching = append(matching, prefix)
		}
	}
	return matching
}

// parsePrefixFile returns the prefixes as the lines of one string, which is a fraction of the memory
// of a string each.
func (l *loader) parsePrefixFile(name string) (string, error) {
	if _, err := parseText(name); err != nil {
		return "", err
	}
	path := l.resolve(name)
	text, err := readPrefixFile(path)
	if err != nil {
		return "", fmt.Errorf("%w: name a text file with a prefix on each line, by a path that starts from this file's folder", err)
	}
	return listPrefixes(path, text)
}

func listPrefixes(path, text string) (string, error) {
	listed, number := make([]byte, 0, len(text)), 0
	for line := range strings.Lines(text) {
		number++
		if line = strings.TrimSpace(line); line == "" || line[0] == '#' {
			continue
		}
		prefix, err := parseDialString(line)
		if err != nil || len(strings.TrimPrefix(prefix, "+")) > maxDigits {
			return "", fmt.Errorf("%s:%d: %.40q is not a prefix: write up to %d digits with no spaces, like +44 or 0800", path, number, line, maxDigits)
		}
		listed = append(append(listed, '\n'), prefix...)
	}
	if len(listed) == 0 {
		return "", fmt.Errorf("%s has no prefix: put one on each line", path)
	}
	return string(listed[1:]), nil
}

func readPrefixFile(path string) (string, error) {
	switch info, err := os.Stat(path); {
	case err != nil:
		return "", err
	case !info.Mode().IsRegular(): // opening a named pipe would wait for a writer
		return "", errors.New(path + " is not a file")
	case info.Size() > maxPrefixFile:
		return "", fmt.Errorf("%s is larger than %d MiB", path, maxPrefixFile>>20)
	}
	raw, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	text, isText := plainText(raw)
	if !isText {
		return "", errors.New(path + " is not text")
	}
	return text, nil
}

// prefixOwners has the route of each source and prefix.
type prefixOwners map[string]map[string]*field

// claim reports the first of a route's prefixes that another has. A file may repeat its own.
func (all prefixOwners) claim(s section, r Route) {
	if all[r.From] == nil {
		all[r.From] = make(map[string]*field, strings.Count(r.listed, "\n"))
	}
	owners := all[r.From]
	for prefix := range r.Prefixes {
		other := owners[prefix]
		switch owners[prefix] = s.field; {
		case other == nil || other == s.field:
			continue
		case r.listed == "":
			s.fail("has the same from and prefix as %s (line %d): join their \"to\" in one route", other.path, other.line)
		default:
			s.key("prefix_file").fail("%s is also a prefix of %s (line %d), which has the same from: keep it in one", prefix, other.path, other.line)
		}
		return
	}
}

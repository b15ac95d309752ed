package config

import (
	"errors"
	"fmt"
	"net/url"
	"strconv"
	"strings"
	"time"
)

const day = 24 * time.Hour

// Store says where the data is, and for how long.
type Store struct {
	URL       string        // PostgreSQL's, which may hold a password; empty for SQLite in DataDir
	Node      string        // this gateway's name in records; empty for the host's
	Retention time.Duration // of call records; 0 keeps all
}

func readStore(f *field) Store {
	s := f.section("url", "node", "keep_records")
	return Store{
		URL:       read(s.key("url"), "", parseDatabaseURL),
		Node:      read(s.key("node"), "", parseText),
		Retention: read(s.key("keep_records"), 90*day, parseRetention),
	}
}

// parseDatabaseURL never quotes the value.
func parseDatabaseURL(text string) (string, error) {
	rest, ok := strings.CutPrefix(text, "postgres://")
	if !ok {
		rest, ok = strings.CutPrefix(text, "postgresql://")
	}
	if !ok {
		return "", errors.New("is not a PostgreSQL URL: write it like postgres://user:password@host/database, or remove it for SQLite")
	}
	// A bare / or ? in the password would make its halves the port and the database, which are logged.
	end := strings.IndexAny(rest, "/?#")
	if _, err := url.Parse(text); err != nil || end >= 0 && strings.Contains(rest[end:], "@") {
		return "", errors.New("cannot be read: check the port, and write a / ? # @ % or space in the password as %2F %3F %23 %40 %25 or %20")
	}
	return text, nil
}

// parseRetention has a floor, so that 6m, meant as months, deletes nothing.
func parseRetention(text string) (time.Duration, error) {
	if days, ok := strings.CutSuffix(strings.ReplaceAll(text, " ", ""), "d"); ok {
		if n, err := strconv.ParseUint(days, 10, 16); err == nil {
			return time.Duration(n) * day, nil
		}
	}
	d, err := parseInterval(text)
	if err != nil || d != 0 && (d < time.Hour || !strings.HasSuffix(text, "h")) {
		return 0, fmt.Errorf("%q is not a number of days or hours: write it like 90d or 12h, or 0 to keep all", text)
	}
	return d, nil
}

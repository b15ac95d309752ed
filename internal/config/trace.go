package config

import (
	"fmt"
	"net/netip"
	"strconv"
	"strings"
)

// Trace says what signalling is kept, and where a copy of it goes.
type Trace struct {
	Size        int // in octets; 0 keeps nothing
	ShowSecrets bool
	HEP         HEP
}

// HEP is a collector of Homer's.
type HEP struct {
	Address   netip.AddrPort // unset for none
	CaptureID uint32
	Password  string
}

const defaultTraceSize = 32 << 20

func readTrace(f *field) Trace {
	s := f.section("size", "show_secrets", "hep")
	t := Trace{Size: read(s.key("size"), defaultTraceSize, parseTraceSize), ShowSecrets: read(s.key("show_secrets"), false, parseBool)}
	if hep := s.key("hep"); hep.present() {
		t.HEP = readHEP(hep)
	}
	return t
}

func readHEP(f *field) HEP {
	const port = 9060
	s := f.section("address", "capture_id", "password")
	return HEP{
		Address:   need(s.key("address"), "the collector's address, like 192.0.2.9:9060", farAddress(port)),
		CaptureID: read(s.key("capture_id"), 1, parseUint32),
		Password:  read(s.key("password"), "", parseHEPPassword),
	}
}

// parseHEPPassword leaves the value out of its error.
func parseHEPPassword(text string) (string, error) {
	const longest = 255
	if _, err := parseText(text); err != nil || len(text) > longest {
		return "", fmt.Errorf("does not fit: give 1 to %d visible characters", longest)
	}
	return text, nil
}

func parseTraceSize(text string) (int, error) {
	const most = 1 << 30
	units := map[string]uint64{"mb": 1 << 20, "mib": 1 << 20, "gb": 1 << 30, "gib": 1 << 30}
	rest := strings.TrimLeft(text, decimal)
	n, err := strconv.ParseUint(strings.TrimSuffix(text, rest), 10, 32)
	unit, known := units[strings.ToLower(strings.TrimSpace(rest))]
	if text != "0" && (err != nil || !known || n*unit > most) {
		return 0, fmt.Errorf("%q does not fit: give a size from 1MB to 1GB, or 0 to keep nothing", text)
	}
	return int(n * unit), nil
}

package config

import (
	"fmt"
	"io"
	"log/slog"
	"net/netip"
	"os"
	"path/filepath"
)

// maxFileSize leaves room for some 100,000 routes, and stops a capture given by mistake.
const maxFileSize = 8 << 20

// Load reads the configuration in a file.
func Load(path string) (*Config, error) {
	text, err := readBounded(path)
	if err != nil {
		return nil, err
	}
	return Parse(path, text)
}

func readBounded(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("reading the configuration: %w", err)
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(file, maxFileSize+1))
	if err != nil {
		return nil, fmt.Errorf("reading the configuration: %w", err)
	}
	return text, nil
}

// Parse reads a configuration. The name stands in errors, and relative paths start from its
// folder. The error has a line for each problem, in the order of the file.
func Parse(name string, text []byte) (*Config, error) {
	problems := &report{file: name}
	root := parseYAML(text, problems)
	if root == nil {
		return nil, problems.err()
	}
	l := loader{folder: filepath.Dir(name), names: map[string]*field{}, scpNames: map[string]*field{}}
	l.read(&field{report: problems, node: root, line: root.line})
	if err := problems.err(); err != nil {
		return nil, err
	}
	l.Source = newSource(name, root)
	return &l.Config, nil
}

// A loader is a Config in the making, with what later sections are checked against.
type loader struct {
	Config
	folder string

	names        map[string]*field // of trunks and peers
	namesUnknown bool              // a fault hides some names, so none can be called missing

	scpNames        map[string]*field
	scpNamesUnknown bool

	reach      reach
	listeners  []listener
	voicePorts []portBlock
}

// read takes the sections in an order in which each refers only to those before it.
func (l *loader) read(root *field) {
	s := root.section("data_dir", "store", "lease", "numbering", "ss7", "trunks", "sip", "media", "enum", "services", "in", "routes", "overload", "admin", "trace", "log")
	l.DataDir = l.readDataDir(s.key("data_dir"))
	l.Store = readStore(s.key("store"))
	l.Numbering = readNumbering(s.key("numbering"))
	l.Overload = readOverload(s.key("overload"))
	l.Trace = readTrace(s.key("trace"))
	l.Log = readLog(s.key("log"))
	l.readAdmin(s.key("admin"))
	l.readMedia(s.key("media"))
	l.readSS7(s.key("ss7"), s.key("trunks"), s.key("in"))
	l.readTrunks(s.key("trunks"))
	l.readSIP(s.key("sip"))
	l.ENUM = readENUM(s.key("enum"))
	l.readServices(s.key("services"))
	l.readIN(s.key("in"), s.key("trunks"))
	l.settleReach(s.key("trunks"), s.key("in"))
	l.readRoutes(s.key("routes"), s.key("enum"))
	l.readLease(s.key("lease"), s.key("store"))
}

func (l *loader) readDataDir(f *field) string { return l.resolve(read(f, "data", parseText)) }

// resolve makes a relative path start from the configuration's folder.
func (l *loader) resolve(path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(l.folder, path)
}

var loopback = netip.AddrFrom4([4]byte{127, 0, 0, 1})

func readLog(f *field) Log {
	s := f.section("level", "format")
	levels := []choice[slog.Level]{
		{"debug", slog.LevelDebug}, {"info", slog.LevelInfo}, {"warn", slog.LevelWarn}, {"error", slog.LevelError},
	}
	return Log{
		Level: read(s.key("level"), slog.LevelInfo, choose(levels)),
		JSON:  read(s.key("format"), "text", oneOf("text", "json")) == "json",
	}
}

package config

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func loadWithPrefixes(t *testing.T, prefixes, routes string) (*Config, error) {
	t.Helper()
	folder := t.TempDir()
	if err := os.WriteFile(filepath.Join(folder, "deck.txt"), []byte(prefixes), 0o600); err != nil {
		t.Fatal(err)
	}
	return Parse(filepath.Join(folder, "tandem.yaml"), []byte("sip: {peers: {name: p, address: 127.0.0.1:5070}}\nroutes: ["+routes+"]"))
}

func TestAPrefixFileIsReadHoweverItWasSaved(t *testing.T) {
	for name, text := range map[string]string{
		"plain":   "+44\n*1\n",
		"Windows": "\ufeff# the deck\r\n\r\n +44\t\r\n*1",
		"UTF-16":  "\xff\xfe+\x004\x004\x00\n\x00*\x001\x00",
	} {
		cfg, err := loadWithPrefixes(t, text, "{prefix_file: deck.txt, to: p}, {from: p, prefix: +44, to: p}")
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		if got := slices.Collect(cfg.Routes[0].Prefixes); !slices.Equal(got, []string{"+44", "B1"}) {
			t.Errorf("%s: got %q", name, got)
		}
	}
}

func TestFaultsOfAPrefixFile(t *testing.T) {
	const route = "{prefix_file: deck.txt, to: p}"
	for _, c := range []struct{ prefixes, routes, want string }{
		{"+44\n\n+33 1\n", route, `deck.txt:3: "+33 1" is not a prefix`},
		{strings.Repeat("1", 33), route, "deck.txt:1: "},
		{"# none\n", route, "has no prefix"},
		{"+4\x00\x004", route, "is not text"},
		{"+44", "{prefix_file: other.txt, to: p}", "no such file"},
		{"+44", "{prefix_file: ., to: p}", "is not a file"},
		{"+44", "{prefix: +33, prefix_file: deck.txt, to: p}", "cannot go with prefix"},
		{"0800\n+44", "{prefix_file: deck.txt, prepend: 9, to: p}", "in front of the number's plus sign"},
		{"+33\n+33\n+44", "{prefix: +44, to: p}, " + route, "+44 is also a prefix of route 1"},
		{"+44", route + ", {prefix: +44, to: p}", "has the same from and prefix as route 1"},
	} {
		if _, err := loadWithPrefixes(t, c.prefixes, c.routes); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q in %s: got %v, want %q", c.prefixes, c.routes, err, c.want)
		}
	}
}

func FuzzPrefixFile(f *testing.F) {
	f.Add([]byte("\ufeff# the deck\r\n\r\n +44\t\r\n*1"))
	f.Add([]byte("\xff\xfe+\x004\x004\x00\n\x00"))
	f.Fuzz(func(t *testing.T, file []byte) {
		text, _ := plainText(file)
		listed, err := listPrefixes("f", text)
		if again, _ := listPrefixes("f", listed); err == nil && (again != listed || slices.Contains(strings.Split(listed, "\n"), "")) {
			t.Errorf("%q came back as %q", listed, again)
		}
	})
}

package deploy_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/goccy/go-yaml"

	"github.com/tandem-gw/tandem/internal/config"
)

func TestConfigurationsLoad(t *testing.T) {
	paths, _ := filepath.Glob("examples/*.yaml")
	if len(paths) < 3 {
		t.Fatalf("the examples are %v", paths)
	}
	for _, path := range append(paths, "debian/tandem.yaml") {
		if _, err := config.Load(path); err != nil {
			t.Error(err)
		}
	}
}

func TestMonitoringUsesDocumentedMetrics(t *testing.T) {
	read := func(path string) []byte {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		return text
	}
	manual := string(read("../docs/api.md"))
	for path, parse := range map[string]func([]byte, any) error{"monitoring/grafana.json": json.Unmarshal, "monitoring/alerts.yaml": yaml.Unmarshal} {
		text := read(path)
		if err := parse(text, new(map[string]any)); err != nil {
			t.Errorf("%s: %v", path, err)
		}
		for _, name := range regexp.MustCompile(`tandem_\w+`).FindAllString(string(text), -1) {
			if name = strings.TrimSuffix(name, "_bucket"); !strings.Contains(manual, "`"+strings.TrimPrefix(name, "tandem_")+"`") {
				t.Errorf("%s uses %s, which the manual does not have", path, name)
			}
		}
	}
}

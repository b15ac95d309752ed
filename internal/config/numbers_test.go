package config

import (
	"strings"
	"testing"
)

func TestNumbersService(t *testing.T) {
	file := func(keys string) string { return small + "services:\n  - {name: ported, type: numbers, " + keys + "}" }
	n, _ := mustParse(t, file("listen: 127.0.0.1, operators: {name: Alpha, tokens: [a, b]}")).Services[0].Settings.(Numbers)
	checkEqual(t, n.Listen.String()+" "+n.Suffix+" "+n.Operators["b"], "127.0.0.1:53 e164.arpa Alpha")
	for keys, want := range map[string]string{
		"ttl: 5m":                                 "applies only with listen",
		`listen: "127.0.0.1:8080"`:                "TCP port 8080",
		"operators: {name: Alpha}":                "tokens: is missing",
		"operators: {name: Alpha, tokens: local}": "the gateway's own token",
		"operators: [{name: Alpha, tokens: a}, {name: Beta, tokens: a}]": `"a" is operator "Alpha"'s already`,
	} {
		if _, err := Parse("tandem.yaml", []byte(file(keys))); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", keys, err, want)
		}
	}
}

package config

import (
	"strings"
	"testing"
	"time"
)

func TestRetention(t *testing.T) {
	for text, want := range map[string]time.Duration{"0": 0, "0d": 0, "365d": 365 * day, "30 d": 30 * day, "12h": 12 * time.Hour} {
		checkEqual(t, mustParse(t, small+"store: {keep_records: "+text+"}").Store.Retention, want)
	}
	for _, text := range []string{"90", "6m", "120m", "1y", "-1d", "0.1h", "99999999d"} {
		if _, err := parseRetention(text); err == nil || !strings.Contains(err.Error(), "like 90d") {
			t.Errorf("%s: got %v", text, err)
		}
	}
}

func TestDatabaseURLs(t *testing.T) {
	for _, url := range []string{"postgres://u:a%2Fb@db:5433/tandem?sslmode=verify-full", "postgresql:///tandem?host=/run/postgresql"} {
		checkEqual(t, mustParse(t, small+"store:\n  url: "+url).Store.URL, url)
	}
	for _, section := range []string{
		"\n  url: mysql://u:sesame@db/tandem",
		"\n  url: host=db password=sesame",
		"\n  url: postgres://u:12/sesame@db/tandem",
		"\n  url: postgres://u:sesame%@db/tandem",
		"\n  url: postgres://u:sesame@db:port/tandem",
		"\n  url: \"postgres://u:sesame@db/tandem",
		"\n  url:postgres://u:sesame@db/tandem",
		"\n  uri: postgres://u:sesame@db/tandem",
		" postgres://u:sesame@db/tandem",
		" {url:postgres://u:sesame@db/tandem}",
	} {
		if _, err := Parse("tandem.yaml", []byte(small+"store:"+section)); err == nil || strings.Contains(err.Error(), "sesame") {
			t.Errorf("%q: got %v", section, err)
		}
	}
}

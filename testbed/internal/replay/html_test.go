package replay_test

import (
	"strings"
	"testing"

	"github.com/tandem-gw/tandem/testbed/internal/replay"
)

func TestReportStandsAlone(t *testing.T) {
	tr := newTrace(t).call(1, 2, 1, ">IAM <ACM/1 <FAC <ANM >REL/16 <RLC").call(1, 2, 2, plain).call(1, 2, 3, ">IAM")
	summary, results := run(t, replay.Options{Path: tr.save()})
	var out strings.Builder
	p := &replay.HTMLPrinter{Out: &out, Title: "<script>.pcap"}
	for _, r := range results {
		if err := p.Result(r); err != nil {
			t.Fatal(err)
		}
	}
	if err := p.Summary(summary); err != nil {
		t.Fatal(err)
	}
	for text, want := range map[string]int{
		"<caption>Captured": 3, "<caption>Replayed": 2, "<details open>": 1, `<div class="left">FAC</div>`: 1,
		"Tandem sent ANM where the capture has FAC": 1, "&lt;script&gt;.pcap": 2, "<script": 0, "src=": 0, "http:": 0, "https:": 0,
	} {
		if got := strings.Count(out.String(), text); got != want {
			t.Errorf("%q is there %d times, want %d", text, got, want)
		}
	}
}

//go:build linux

package interop

import (
	"fmt"
	"log/slog"
	"net/http"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/tandem-gw/tandem/internal/alarm"
	cdr "github.com/tandem-gw/tandem/internal/record"
	"github.com/tandem-gw/tandem/internal/store"
	"github.com/tandem-gw/tandem/internal/testenv"
)

// storedRecords describes what a gateway that has stopped left in its store, the latest call first.
func storedRecords(t *testing.T, dir, url string) (lines []string) {
	log := slog.New(slog.DiscardHandler)
	db := must(store.Open(store.Options{Dir: dir, URL: url, Schemas: []store.Schema{cdr.Schema}, Log: log, Alarms: alarm.NewBoard(log)}))
	defer db.Close()
	for began := time.Now(); !db.Ready() && time.Since(began) < patience; {
		time.Sleep(10 * time.Millisecond)
	}
	book := must(cdr.Open(cdr.Options{DB: db, Log: log, Alarms: alarm.NewBoard(log)}))
	defer book.Close()
	check(t, book.Flush(t.Context()))
	for _, r := range must(book.Search(t.Context(), cdr.Filter{}, 0, 0)).Records {
		lines = append(lines, fmt.Sprint(r.Node, " ", r.From.Kind, ">", r.To.Kind, " ", r.Cause, " ", r.ReleasedBy))
	}
	return lines
}

func TestCallsGoOnWithoutTheDatabaseAndAreRecorded(t *testing.T) {
	t.Parallel()
	server, dir, s := testenv.NewPostgres(t), t.TempDir(), behindSwitch()
	url := server.Database(t)
	server.Stop()
	configuration := fmt.Sprintf("%s\ndata_dir: %q\nstore: {node: london, url: %q}\n", s.text(), dir, url)
	g := runTandem(t, s.Host, configuration)
	g.awaitOutput("alarm: database-away")

	second := write(t, t.TempDir(), "tandem.yaml", fmt.Sprintf("%s\ndata_dir: %q\n", behindSwitch().text(), dir))
	if out, err := exec.CommandContext(t.Context(), tandemPath(t), "run", "-c", second).CombinedOutput(); err == nil || !strings.Contains(string(out), "in use by another gateway") {
		t.Errorf("a second gateway: %v: %s", err, out)
	}

	p, x := startPhone(t, s.Peer, s.sip()), startSwitch(t, s.Circuits)
	g.awaitReadiness(http.StatusOK)
	call := p.dial(subscriber)
	x.hangUp(x.expectIAM(), userBusy)
	call.Ack(p.expect("486"), nothing)

	server.Start(t)
	g.awaitOutput("alarm cleared: database-away")
	g.finish()
	// With another folder, what is found cannot have come from the spool.
	if got := strings.Join(storedRecords(t, t.TempDir(), url), "\n"); got != "london sip>trunk 17 callee" {
		t.Errorf("the records are %q", got)
	}
}

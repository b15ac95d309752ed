package demo

import (
	"bytes"
	"context"
	_ "embed"
	"fmt"
	"io"
	"log/slog"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"text/template"
	"time"

	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/gateway"
	"github.com/tandem-gw/tandem/internal/loop"
	"github.com/tandem-gw/tandem/internal/store"
	"github.com/tandem-gw/tandem/internal/tap"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

//go:embed serve.yaml
var servedConfiguration string

// releaseWait is how long the parties get to confirm the releases at the end.
const releaseWait = 3 * time.Second

// A town is a gateway with its store and services, and neighbours that act by themselves.
type town struct {
	addresses
	folder  string
	gateway *gateway.Gateway

	parties         *parties
	exchange        *exchange
	carrier, office *peer
	closers         []func() // run in reverse
}

// Serve keeps calls flowing through a gateway until ctx ends, and prints how to watch them. Without a
// valid address the console is on loopback.
func Serve(ctx context.Context, out io.Writer, listen netip.AddrPort, t tap.Tap) error {
	var w town
	defer w.close()
	err := w.start(ctx, listen, t)
	if err == nil {
		err = w.open(ctx, out)
	}
	if ctx.Err() != nil {
		return nil
	}
	if err != nil {
		return fmt.Errorf("the demo did not start: %w", err)
	}
	w.keepCalling(ctx)
	return nil
}

func (w *town) start(ctx context.Context, listen netip.AddrPort, t tap.Tap) (err error) {
	if w.Admin, err = consoleAddress(listen); err != nil {
		return err
	}
	if w.folder, err = os.MkdirTemp("", "tandem-demo-"); err != nil {
		return err
	}
	w.atEnd(func() { _ = os.RemoveAll(w.folder) })
	w.parties = &parties{loop: loop.New(slog.Default())}
	for _, step := range []func() error{w.choosePorts, w.startFollowMe, w.startPeers, w.startExchange, w.writeConfiguration} {
		if err := step(); err != nil {
			w.parties.close()
			return err
		}
	}
	w.atEnd(w.parties.close)
	if err := w.startGateway(ctx, t); err != nil {
		return err
	}
	return sim.AwaitCircuits(ctx, w.gateway)
}

func (w *town) configurationFile() string { return filepath.Join(w.folder, "tandem.yaml") }

func (w *town) writeConfiguration() error {
	var text bytes.Buffer
	if err := template.Must(template.New("").Parse(servedConfiguration)).Execute(&text, w.addresses); err != nil {
		return err
	}
	return os.WriteFile(w.configurationFile(), text.Bytes(), 0o600)
}

func (w *town) startGateway(ctx context.Context, t tap.Tap) error {
	source := func() (*config.Config, error) { return config.Load(w.configurationFile()) }
	cfg, err := source()
	if err != nil {
		return err
	}
	if w.gateway, err = gateway.Start(cfg, gateway.Options{Tap: t, Store: true, Source: source}); err != nil {
		return err
	}
	w.atEnd(func() {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), releaseWait)
		defer cancel()
		w.gateway.Shutdown(ctx)
	})
	return nil
}

const welcome = `Tandem stands between a simulated switch, with two E1s, and two SIP peers. Some calls fail on purpose.

  Console        %[1]s
  Token          %[2]s
  Command line   tandem status -c %[3]s

  A live poll    %[1]s/poll/votes/%[4]s
  A subscriber   %[1]s/me/people, as %[5]s with the password %[6]s

`

// open gives the services their data, and says where everything is.
func (w *town) open(ctx context.Context, out io.Writer) error {
	password, err := w.seed(ctx)
	if err != nil {
		return err
	}
	token, err := os.ReadFile(filepath.Join(w.gateway.Config().DataDir, store.TokenFile))
	if err != nil {
		return err
	}
	fmt.Fprintf(out, welcome, w.gateway.AdminURL(), strings.TrimSpace(string(token)), w.configurationFile(), poll.Name, people()[0].name, password)
	if !w.Admin.Addr().IsLoopback() {
		fmt.Fprintln(out, "The console is plain HTTP, and not on loopback: the token crosses the network in the clear.")
	}
	_, err = fmt.Fprintln(out, "Ctrl-C stops the demo, and removes its data.")
	return err
}

func (w *town) atEnd(closer func()) { w.closers = append(w.closers, closer) }

func (w *town) close() {
	for _, closer := range slices.Backward(w.closers) {
		closer()
	}
}

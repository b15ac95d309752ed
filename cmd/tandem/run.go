package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"os/signal"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/coreos/go-systemd/v22/daemon"
	"github.com/spf13/cobra"

	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/gateway"
	"github.com/tandem-gw/tandem/internal/logging"
)

// releaseWait is how long the neighbours get to confirm the releases at a shutdown.
const releaseWait = 3 * time.Second

func runCommand() *cobra.Command {
	var path string
	var keepCalls bool
	cmd := &cobra.Command{
		Use:   "run -c FILE",
		Short: "Run the gateway",
		Long: "Run the gateway. It logs to standard error. On SIGHUP it reads its configuration again.\n" +
			"On SIGTERM or Ctrl-C it releases its calls and stops. On SIGUSR2 it stops and keeps the answered\n" +
			"calls, which go on when it is next started, or on its standby.",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			cfg, err := config.Load(path)
			if errors.Is(err, fs.ErrNotExist) && !cmd.Flags().Changed("config") {
				return fmt.Errorf("%w; name the configuration with -c FILE", err)
			}
			if err != nil {
				return err
			}
			return serve(cmd.Context(), cfg, path, keepCalls)
		},
	}
	cmd.Flags().StringVarP(&path, "config", "c", "tandem.yaml", "the configuration `file`")
	cmd.Flags().BoolVar(&keepCalls, "keep-calls", false, "keep the answered calls on SIGTERM and Ctrl-C too")
	return cmd
}

// A process is what a gateway runs in.
type process struct {
	supervisor
	path              string // of the configuration
	hangUps, restarts chan os.Signal
	flush             func() // ends the log
	stopping          atomic.Bool
}

func serve(ctx context.Context, cfg *config.Config, path string, keepCalls bool) error {
	signal.Ignore(syscall.SIGPIPE) // calls outlive whoever was reading the log
	p := &process{path: path, hangUps: make(chan os.Signal, 1), restarts: make(chan os.Signal, 1)}
	signal.Notify(p.hangUps, syscall.SIGHUP)
	notifyRestart(p.restarts)
	level := new(slog.LevelVar)
	level.Set(cfg.Log.Level)
	p.log, p.flush = logging.New(os.Stderr, level, cfg.Log.JSON)
	defer p.flush()
	g, err := gateway.Prepare(cfg, gateway.Options{
		Log: p.log, Level: level, Store: true, Pump: true, Lapsed: p.lapse,
		Source: func() (*config.Config, error) { return config.Load(path) },
	})
	if err != nil {
		return failure{err}
	}
	begun, err := p.standBy(ctx, g)
	if err != nil {
		return failure{err}
	}
	if begun {
		p.carry(ctx, g, keepCalls)
	}
	p.log.Info("stopped")
	return nil
}

// carry lets a gateway run until it is told to stop, and stops it.
func (p *process) carry(ctx context.Context, g *gateway.Gateway, keepCalls bool) {
	p.log.Info("started", "version", version())
	p.tell(daemon.SdNotifyReady)
	go p.feedWatchdog(ctx, g.AwaitLoops)
	for running := true; running; {
		select {
		case <-p.hangUps:
			p.reload(g)
		case <-g.Lease().Displaced():
			p.stepAside(g)
		case <-p.restarts:
			running, keepCalls = false, true
		case <-ctx.Done():
			running = false
		}
	}
	p.stopping.Store(true)
	p.tell(daemon.SdNotifyStopping)

	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), releaseWait)
	defer cancel()
	if keepCalls {
		g.Leave(ctx)
	} else {
		g.Shutdown(ctx)
	}
}

package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"os/signal"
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
	cmd := &cobra.Command{
		Use:   "run -c FILE",
		Short: "Run the gateway",
		Long: "Run the gateway. It logs to standard error. On SIGHUP it reads its configuration again.\n" +
			"On SIGTERM or Ctrl-C it releases its calls and stops.",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			cfg, err := config.Load(path)
			if errors.Is(err, fs.ErrNotExist) && !cmd.Flags().Changed("config") {
				return fmt.Errorf("%w; name the configuration with -c FILE", err)
			}
			if err != nil {
				return err
			}
			return serve(cmd.Context(), cfg, path)
		},
	}
	cmd.Flags().StringVarP(&path, "config", "c", "tandem.yaml", "the configuration `file`")
	return cmd
}

func serve(ctx context.Context, cfg *config.Config, path string) error {
	signal.Ignore(syscall.SIGPIPE) // calls outlive whoever was reading the log
	hangUps := make(chan os.Signal, 1)
	signal.Notify(hangUps, syscall.SIGHUP)
	level := new(slog.LevelVar)
	level.Set(cfg.Log.Level)
	log, flush := logging.New(os.Stderr, level, cfg.Log.JSON)
	defer flush()
	g, err := gateway.Start(cfg, gateway.Options{
		Log: log, Level: level, Store: true, Source: func() (*config.Config, error) { return config.Load(path) },
	})
	if err != nil {
		return failure{err}
	}
	log.Info("started", "version", version())
	systemd := supervisor{log}
	systemd.tell(daemon.SdNotifyReady)
	go systemd.feedWatchdog(ctx, g.AwaitLoops)
	for ctx.Err() == nil {
		select {
		case <-hangUps:
			systemd.reload(g)
		case <-ctx.Done():
		}
	}
	systemd.tell(daemon.SdNotifyStopping)

	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), releaseWait)
	defer cancel()
	g.Shutdown(ctx)
	log.Info("stopped")
	return nil
}

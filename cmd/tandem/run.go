package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/signal"
	"syscall"
	"time"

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
		Long:  "Run the gateway. It logs to standard error. On SIGTERM or Ctrl-C it releases its calls and stops.",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			cfg, err := config.Load(path)
			if errors.Is(err, fs.ErrNotExist) && !cmd.Flags().Changed("config") {
				return fmt.Errorf("%w; name the configuration with -c FILE", err)
			}
			if err != nil {
				return err
			}
			return serve(cmd.Context(), cfg)
		},
	}
	cmd.Flags().StringVarP(&path, "config", "c", "tandem.yaml", "the configuration `file`")
	return cmd
}

func serve(ctx context.Context, cfg *config.Config) error {
	signal.Ignore(syscall.SIGPIPE) // calls outlive whoever was reading the log
	log, flush := logging.New(os.Stderr, cfg.Log.Level, cfg.Log.JSON)
	defer flush()
	g, err := gateway.Start(cfg, gateway.Options{Log: log, Store: true})
	if err != nil {
		return failure{err}
	}
	log.Info("started", "version", version())
	<-ctx.Done()

	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), releaseWait)
	defer cancel()
	g.Shutdown(ctx)
	log.Info("stopped")
	return nil
}

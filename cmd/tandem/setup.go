package main

import (
	"cmp"
	_ "embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tandem-gw/tandem/internal/config"
)

//go:embed starter.yaml
var starter string

func initCommand() *cobra.Command {
	var named string
	cmd := &cobra.Command{
		Use: "init [FILE]", Short: "Write a commented configuration to start from", Args: takes(0, 1),
		Long: "Write a commented configuration to start from: to FILE, to " + localConfig + " without one, or to standard output for -.\n" +
			"It never overwrites a file.",
		RunE: func(cmd *cobra.Command, args []string) error {
			path := cmp.Or(strings.Join(args, ""), named, localConfig)
			if path == "-" {
				_, err := fmt.Fprint(cmd.OutOrStdout(), starter)
				return err
			}
			if err := writeNew(path, starter); err != nil {
				return err
			}
			outputOf(cmd).linef("Wrote %[1]s. Edit it, then: tandem check -c %[1]s && tandem run -c %[1]s", path)
			return nil
		},
	}
	cmd.Flags().StringVarP(&named, "config", "c", "", "the same as `FILE`")
	return cmd
}

// writeNew keeps the file from other users, since it may come to hold passwords.
func writeNew(path, text string) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o640)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s exists already, and is left as it is: name another file", path)
	}
	if err != nil {
		return err
	}
	_, err = file.WriteString(text)
	if err = errors.Join(err, file.Close()); err != nil {
		return errors.Join(err, os.Remove(path))
	}
	return nil
}

func checkCommand() *cobra.Command {
	var named string
	cmd := &cobra.Command{
		Use: "check [FILE]", Short: "Check a configuration, and the files that it names", Args: takes(0, 1),
		Long: "Check a configuration, with its announcements and certificates. Each fault is a line on standard error,\n" +
			"as file:line: text, and the exit status is then 2. Nothing is started, written or contacted.",
		RunE: func(cmd *cobra.Command, args []string) error {
			cfg, path, err := loadConfig(cmp.Or(strings.Join(args, ""), named))
			if err != nil {
				return err
			}
			outputOf(cmd).linef("%s is valid: %s, %s, %s, %s, %s.", path, plural(len(cfg.SS7.Links), "link"), plural(len(cfg.Trunks), "trunk"),
				plural(len(cfg.SIP.Peers), "peer"), plural(len(cfg.Services), "service"), plural(len(cfg.Routes), "route"))
			return nil
		},
	}
	configFlag(cmd, &named)
	return cmd
}

func loadConfig(named string) (cfg *config.Config, path string, err error) {
	if path, err = findConfig(named); err == nil {
		cfg, err = config.Load(path)
	}
	return cfg, path, err
}

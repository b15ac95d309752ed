package main

import (
	"net/url"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/tandem-gw/tandem/internal/admin"
	"github.com/tandem-gw/tandem/internal/store"
)

func tokensCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "tokens", Short: "List, create and revoke the API's tokens", Args: cobra.NoArgs}
	r := newRemote(cmd)
	cmd.RunE = r.run(func(c *client, out output, _ []string) error {
		all, err := get[admin.Tokens](c, "/tokens", nil)
		if err != nil {
			return err
		}
		return out.show(all, func() { out.table("TOKEN,ACCESS,CREATED", rowsOf(all.Tokens, tokenRow)) })
	})
	cmd.AddCommand(createTokenCommand(r), &cobra.Command{
		Use: "revoke NAME", Short: "Revoke a token, and end its sessions", Args: takes(1, 1), ValidArgsFunction: complete(r, tokenNames),
		RunE: r.run(func(c *client, out output, args []string) error {
			if err := c.order("DELETE /tokens/" + url.PathEscape(args[0])); err != nil {
				return err
			}
			return out.show(map[string]string{"revoked": args[0]}, func() { out.linef("Revoked %s.", args[0]) })
		}),
	})
	return cmd
}

func createTokenCommand(r *remote) *cobra.Command {
	var readOnly bool
	cmd := &cobra.Command{
		Use: "create NAME", Short: "Make a token, and print it", Args: takes(1, 1), ValidArgsFunction: cobra.NoFileCompletions,
		RunE: r.run(func(c *client, out output, args []string) error {
			secret, err := ask[admin.Secret](c, "POST /tokens", nil, admin.NewToken{Name: args[0], ReadOnly: readOnly})
			if err != nil {
				return err
			}
			return out.show(secret, func() {
				out.linef("%s", secret.Token)
				out.notef("Keep this token: it cannot be shown again.")
			})
		}),
	}
	cmd.Flags().BoolVar(&readOnly, "read-only", false, "let it see everything, and change nothing")
	return cmd
}

func tokenRow(t store.Token) []string {
	access := "full"
	switch {
	case t.Operator && t.ReadOnly:
		access = "operator, read-only"
	case t.Operator:
		access = "operator"
	case t.ReadOnly:
		access = "read-only"
	}
	return []string{t.Name, access, clock(t.Created)}
}

func auditCommand() *cobra.Command {
	var limit int
	cmd := &cobra.Command{Use: "audit", Short: "Show who changed what, the latest first", Args: cobra.NoArgs}
	cmd.RunE = newRemote(cmd).run(func(c *client, out output, _ []string) error {
		page, err := get[admin.AuditPage](c, "/audit", queryOf("limit", strconv.Itoa(limit)))
		if err != nil {
			return err
		}
		return out.show(page, func() {
			out.table("TIME,TOKEN,ACTION,SUBJECT,OUTCOME", rowsOf(page.Entries, func(e store.AuditEntry) []string {
				return []string{clock(e.Time), e.Token, e.Action, e.Subject, e.Outcome}
			}))
		})
	})
	cmd.Flags().IntVarP(&limit, "limit", "n", 50, "show at most this `many`, up to 1000")
	return cmd
}

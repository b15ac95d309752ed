package voip

import (
	"strings"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/sipua"
)

func detailsOf(invite *sipua.Message, called call.Number) *call.Details {
	d := &call.Details{
		Target: invite.URI, From: invite.From.URI, To: invite.To.URI,
		FromName: sipua.DisplayName(invite.Header("From")), ToName: sipua.DisplayName(invite.Header("To")),
		Subject: invite.Header("Subject"), Organization: invite.Header("Organization"), UserAgent: invite.Header("User-Agent"),
		Language: strings.Join(invite.List("Accept-Language"), ", "), Priority: invite.Header("Priority"),
	}
	if called.Digits == "" {
		d.User = strings.ToLower(sipua.User(invite.URI))
	}
	return d
}

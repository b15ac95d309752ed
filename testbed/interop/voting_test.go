//go:build linux

package interop

import (
	"strings"
	"testing"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"

	"github.com/tandem-gw/tandem/isup"
)

func TestAPollIsMadeInTheConsoleAndATelephoneVoteAppears(t *testing.T) {
	t.Parallel()
	s := behindSwitch()
	b := startBrowser(t, s.Host)
	g := runTandem(t, s.Host, strings.Replace(s.text(), "routes:\n", `services:
  - {name: votes, type: voting}
  - {name: web, type: gin, url: "http://`+s.Host.String()+`:8099/gin"}
routes:
  - {prefix: +44808, to: votes}
  - {prefix: +44700, to: web}
`, 1))
	x := startSwitch(t, s.Circuits)

	b.signIn("/#/services/votes", g.firstToken())
	b.click("button", "New poll")
	b.enter("name", "final")
	b.enter("title", "Which colour?")
	b.enter("options", "Red; 0808 157 0001; red\n"+nameWithMarkup+"; many")
	b.allow("status of 422")
	b.click("dialog button", "Create")
	b.see("dialog .notice", `option 2: "many" is not a telephone number`)
	b.enter("options", "Red; 0808 157 0001; red\n"+nameWithMarkup+"; 0808 157 0002")
	b.picture("poll-form")
	b.click("dialog button", "Create")
	b.see("h1", "Which colour?")
	b.see(".heading", "0 votes")

	x.dial(1, "8081570001")
	x.expect(isup.ACM)
	b.see(".bars > div", "Red1100%")
	x.expectRelease(16)
	b.click("button", "Edit")
	b.enter("repeats", "always")
	b.click("dialog button", "Save")
	b.see(".facts", "always")
	b.picture("poll")

	x.dial(1, "7001234567") // nothing listens there
	x.expectRelease(41)
	b.open("/#/services/web")
	b.see(".notice", "connection refused")
	b.picture("gin")

	must(chromedp.Call(b.ctx, network.ClearBrowserCookies, cdp.Empty{}))
	b.open("/poll/votes/final")
	b.see(".heading", "1 vote")
	x.dial(2, "8081570002")
	x.expect(isup.ACM)
	b.see(".bars > div", nameWithMarkup+"150%")
	x.expectRelease(16)
	if b.has("body", subscriber) {
		t.Error("the public page shows the voter")
	}
	b.picture("poll-public")
	g.finish()
}

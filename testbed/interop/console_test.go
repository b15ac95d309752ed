//go:build linux

package interop

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/tandem-gw/tandem/inap"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// nameWithMarkup would load a picture from elsewhere, if a page took it for anything but text.
const nameWithMarkup = `<img src=//127.0.0.1:1/x><b>Mallory</b>`

// A desk is an operator's browser, and the network that it shows.
type desk struct {
	*browser
	gateway      *tandem
	x            *ssp
	peer, office *phone
}

func TestAnOperatorWorksInTheConsole(t *testing.T) {
	t.Parallel()
	s := behindSwitch()
	d := desk{browser: startBrowser(t, s.Host)}
	d.peer, d.office = startPhone(t, s.Peer, s.sip()), startPhone(t, netip.AddrPortFrom(ownAddress(), peerPort), s.sip())
	d.gateway = runTandem(t, s.Host, withTriggers(s)+"store: {node: london}\n")
	d.x = startSSP(t, s.Circuits, recordSignalling(t))

	d.failAFreephoneCall()
	d.signIn("/", d.gateway.firstToken())
	d.see("tr", "active")
	d.findTheFailedCall()
	d.blockACircuit()
	d.releaseALiveCall()
	d.drainAndReload()
	d.lookWithAReadOnlyToken()

	d.allow("net::ERR_")
	d.gateway.finish()
	d.see(".banner", "The gateway does not answer")
	d.picture("away")
}

// failAFreephoneCall has a service send a call to the office, which is busy.
func (d desk) failAFreephoneCall() {
	const circuit = 3
	d.x.trigger(inap.CS1, translateKey)
	d.peer.Take(d.peer.expect("INVITE")).Redirect("sip:sales@" + d.office.Address.String())
	d.peer.expect("ACK")
	d.x.expectTCAP("End: Connect " + routingNumber)
	d.x.dial(circuit, routingNumber)
	d.office.Take(d.office.expect("INVITE")).Reply(486, nothing)
	d.office.expect("ACK")
	d.x.expectRelease(userBusy)
}

func (d desk) findTheFailedCall() {
	d.click("nav a", "Call search")
	d.enter("cause", "34")
	d.click("button", "Search")
	d.see(".empty", "No call matches")
	d.enter("cause", "17")
	d.enter("number", "0"+subscriber)
	d.click("button", "Search")
	d.see("tr", "17 busy")
	d.picture("search")
	if csv := d.download("Export CSV"); !strings.Contains(csv, e164(subscriber)) {
		d.t.Errorf("the export is %q", csv)
	}

	d.click("td", "17 busy")
	d.see(".verdict", "The called party was busy.")
	for _, step := range []string{"INAP InitialDP", "SIP 302", "ISUP IAM", "SIP 486", "ISUP REL"} {
		d.see(".step", step)
	}
	d.click(".step", "ISUP IAM")
	d.see(".panel li", routingNumber)
	d.picture("ladder")
	d.do(chromedp.KeyEvent(kb.Home))
	d.see(".panel li", freephone)
	if pcap := d.download("Download pcap"); !strings.Contains(pcap, "SIP/2.0 486") {
		d.t.Errorf("the capture is %q", pcap)
	}

	d.do(chromedp.Reload())
	d.see(".panel li", freephone)
	evaluate[bool](d.browser, `() => (history.back(), true)`)
	d.see("h1", "Call search")
	d.see("tr", "17 busy")
}

func (d desk) download(link string) string {
	d.see("a[download]", link)
	return evaluate[string](d.browser, `async (selector, text) => (await fetch(`+findElement+`.href)).text()`, "a[download]", link)
}

func (d desk) blockACircuit() {
	const circuit = 7
	d.click("nav a", "Circuits")
	d.click(".map button", "Circuit 9: idle")
	d.click(".panel button", "Reset")
	d.click("dialog button", "Reset")
	d.x.send(isup.Message{CIC: d.x.expect(isup.RSC).CIC, Type: isup.RLC})
	d.click(".map button", "Circuit 7: idle")
	for _, order := range []struct {
		button, state string
		message       isup.Type
	}{{"Block", "blocked", isup.BLO}, {"Unblock", "idle", isup.UBL}, {"Block", "blocked", isup.BLO}} {
		d.click(".panel button", order.button)
		m := d.x.expect(order.message)
		if m.CIC != circuit {
			d.t.Fatalf("the %s is for circuit %d, want %d", m.Type, m.CIC, circuit)
		}
		confirmation, _ := sim.Confirmation(m)
		d.x.send(confirmation)
		d.see(".map button", "Circuit 7: "+order.state)
	}
}

func (d desk) releaseALiveCall() {
	call := d.peer.NewCall("sip:"+e164(extension)+"@"+d.peer.Address.String(), "sip:"+e164(subscriber)+"@"+d.peer.gateway.String())
	call.From = `"` + nameWithMarkup + `" ` + call.From
	call.Invite(d.peer.description())
	circuit := d.x.expectIAM()
	d.x.answer(circuit)
	d.peer.expectAnswer(call)

	d.click(".map button", fmt.Sprintf("Circuit %d: busy", circuit))
	d.see(".panel", e164(extension))
	d.picture("circuits")
	d.click(".panel a", "ladder")
	d.click(".step", "SIP INVITE")
	d.see(".panel li", nameWithMarkup)
	if d.has("main img, main b", "") {
		d.t.Error("the caller's name became markup")
	}
	d.picture("invite")

	d.click("nav a", "Overview")
	d.see("tr", "answered")
	d.picture("overview")
	d.click("nav a", "Live calls")
	d.click("td button", "Release")
	d.picture("release")
	d.click("dialog button", "Release")
	d.x.expectRelease(normalClearing)
	d.peer.expectBye()
	d.see(".empty", "No calls just now")
}

func (d desk) drainAndReload() {
	d.click("nav a", "Overview")
	d.click("button", "Reload")
	d.see(".toast", "read again")
	d.click("button", "Drain")
	d.click("dialog button", "Drain")
	d.see(".notice", "new calls are refused")
	d.click("button", "Take calls again")
	d.see("button", "Drain")

	d.click("nav a", "Audit log")
	for _, action := range []string{"block-circuits", "release-call", "reload", "cancel-drain"} {
		d.see("td", action)
	}
	d.picture("audit")
}

func (d desk) lookWithAReadOnlyToken() {
	token := evaluate[string](d.browser, `async () => (await (await import("/lib/api.js")).post("/tokens", {name: "night", read_only: true})).token`)
	d.allow("status of 401") // for a page that was asking just then, and for the wrong token
	d.click("button", "Sign out")
	d.enter("token", "wrong")
	d.click("button", "Sign in")
	d.see(".notice", "not a valid token")
	d.picture("sign-in")

	d.signIn("/#/circuits?trunk=exchange&cic=7", token)
	d.see(".panel", "Our block")
	if d.has("main .actions button, main summary", "") {
		d.t.Error("a read-only token is offered orders for circuits")
	}
	d.click("nav a", "Overview")
	d.see("tr", "active")
	if d.has("main button", "") {
		d.t.Error("a read-only token is offered a reload or a drain")
	}
}

//go:build linux

package interop

import (
	"fmt"
	"net/http"
	"net/netip"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/icholy/digest"

	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/internal/testenv"
	"github.com/tandem-gw/tandem/isup"
)

// node gives a setup a name, circuits, and a lease with no standby.
func (s setup) node(url, name, circuits string, oldAndNew ...string) string {
	return s.reworded(append(oldAndNew, "circuits: 1-15", "circuits: "+circuits)...) +
		fmt.Sprintf("store: {url: %q, node: %s}\nlease: {machines: %s}\n", url, name, s.Host)
}

func (g *tandem) rewrite(configuration string) {
	write(g.t, filepath.Dir(g.cmd.Args[3]), "tandem.yaml", configuration)
}

func expectRefusal(t *testing.T, want string, args ...string) {
	t.Helper()
	p := start(t, tandemPath(t), args...)
	p.awaitOutput(want)
	if <-p.done; p.cmd.ProcessState.Success() {
		t.Errorf("tandem %v succeeded", args)
	}
}

func TestTwoNodesNeverHaveOneCircuit(t *testing.T) {
	url, l, p := testenv.Database(t), behindSwitch(), behindSwitch()
	t.Parallel()
	london, x, phone := runTandem(t, l.Host, l.node(url, "london", "1-15")), startSwitch(t, l.Circuits), startPhone(t, l.Peer, l.sip())
	refused := func(want, configuration string) {
		t.Helper()
		expectRefusal(t, want, "run", "-c", write(t, t.TempDir(), "tandem.yaml", configuration))
	}
	refused(`tandem.yaml:8: trunk "exchange": circuit 14 belongs to node "london"`, p.node(url, "paris", "14-20"))
	refused(`node "london" is held by `+l.Host.String(), p.node(url, "london", "16-20"))
	refused("is the node running here already?", l.node(url, "london", "1-15"))

	paris := runTandem(t, p.Host, p.node(url, "paris", "16-20"))
	x.dial(15, extension)
	phone.pickUp(phone.expect("INVITE"))
	x.expect(isup.ACM)
	x.expect(isup.ANM)
	london.rewrite(l.node(url, "london", "1-13"))
	london.operate("reload")
	reloads := func(circuits string) {
		paris.rewrite(p.node(url, "paris", circuits))
		eventually(t, "reload with circuits "+circuits, func() bool { return exec.Command(tandemPath(t), paris.operator("reload")...).Run() == nil })
	}
	reloads("[14, 16-20]")
	paris.rewrite(p.node(url, "paris", "14-20"))
	expectRefusal(t, `circuit 15 belongs to node "london"`, paris.operator("reload")...)
	x.hangUp(15, normalClearing)
	phone.expectBye()
	reloads("14-20")

	london.kill()
	paris.rewrite(p.node(url, "paris", "1-20"))
	expectRefusal(t, `circuit 1 belongs to node "london"`, paris.operator("reload")...)
	london = &tandem{start(t, tandemPath(t), london.cmd.Args[1:]...), l.Host}
	london.awaitStart()
	london.signal(syscall.SIGTERM)
	london.awaitSuccess()
	reloads("1-20")
}

// register gives a contact that leads nowhere, as from behind NAT.
func (p *phone) register(user string) {
	p.t.Helper()
	own := fmt.Sprintf("sip:%s@%s", user, p.gateway)
	d, content := p.NewCall(own, own), sipua.With("Contact", "<sip:phone.invalid>")
	d.Request(sipua.REGISTER, content)
	challenge := must(digest.ParseChallenge(p.expect("401").Header("WWW-Authenticate")))
	proof := must(digest.Digest(challenge, digest.Options{Method: "REGISTER", URI: own, Username: user, Password: phonePassword}))
	content.Headers = append(content.Headers, sipua.Header{Name: "Authorization", Value: proof.String()})
	d.Request(sipua.REGISTER, content)
	p.expect("200")
}

func TestTwoNodesShareTheirData(t *testing.T) {
	url, l, p := testenv.Database(t), behindSwitch(), behindSwitch()
	t.Parallel()
	run := func(s, other setup, name string, pointCode int) *tandem {
		s.Exchange = pointCode
		return runTandem(t, s.Host, s.node(url, name, "1-15", "to: peer}", "to: people}",
			"routes:\n", "routes:\n  - {prefix: +44808, to: votes}\n  - {from: other, to: people}\n",
			"peers: {", fmt.Sprintf("peers:\n    - {name: other, address: \"%s\", trusted: true}\n    - {", other.sip()),
		)+"services: [{name: people, type: subscribers}, {name: votes, type: voting}, {name: ported, type: numbers}]\n")
	}
	london, paris := run(l, p, "london", 9), run(p, l, "paris", switchCode)
	here, there := london.keeper(), paris.keeper()
	arrives := func(service, route, text string) {
		t.Helper()
		eventually(t, text+" at the other node", func() bool { return strings.Contains(there.askOf(service, route, "", http.StatusOK), text) })
	}
	here.askOf("ported", "PUT /numbers/+441632960500", `{"operator": "Beta"}`, http.StatusOK)
	here.askOf("votes", "POST /polls", `{"name": "final", "options": [{"label": "Red", "number": "+448081570001"}]}`, http.StatusCreated)
	here.ask("PUT /subscribers/0"+extension, `{"name": "alice", "password": "`+phonePassword+`"}`, http.StatusOK)
	alice := startPhone(t, netip.AddrPortFrom(ownAddress(), peerPort), l.sip())
	alice.register("alice")
	arrives("ported", "GET /numbers", "Beta")
	arrives("votes", "GET /polls", "final")
	arrives("people", "GET /subscribers", "phone.invalid")

	voter := startPhone(t, l.Peer, l.sip())
	vote := voter.dial("8081570001")
	vote.Ack(voter.expect("603"), nothing)
	voter = startPhone(t, p.Peer, p.sip())
	vote = voter.dial("8081570001")
	vote.Ack(voter.expect("603"), nothing)
	arrives("votes", "GET /polls/final/results", `"votes":1`)

	guess := voter.NewCall("sip:a@"+p.Peer.String(), fmt.Sprintf("sip:alice@%s;tandem-phone=%032d", p.sip(), 0))
	guess.Invite(voter.description())
	guess.Ack(voter.expect("480"), nothing)

	x := startSwitch(t, p.Circuits)
	x.dial(1, extension)
	invite := alice.expect("INVITE")
	expectTexts(t, "the INVITE's Via", invite.Header("Via"), l.sip().String())
	alice.pickUp(invite)
	x.expect(isup.ACM)
	x.expect(isup.ANM)
	x.hangUp(1, normalClearing)
	alice.expectBye()
	london.finish()
	paris.finish()
	got := storedRecords(t, t.TempDir(), url)
	if slices.Reverse(got); strings.Join(got, ", ") != "london sip> 16 gateway, paris sip> 21 gateway, paris sip> 20 gateway, paris trunk>sip 16 caller, london sip>sip 16 caller" {
		t.Errorf("the records are %q", got)
	}
}

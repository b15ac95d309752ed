//go:build linux

package interop

import (
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"text/template"
	"time"

	"github.com/tandem-gw/tandem/internal/testenv"
	"github.com/tandem-gw/tandem/isup"
)

const phonePassword = "correct-horse"

func hostSubscribers(t *testing.T, s setup) *tandem {
	return runTandem(t, s.Host, s.reworded("to: peer}", "to: people}")+"services: {name: people, type: subscribers}\n")
}

// A visitor uses the API of the service "people", and keeps its cookies.
type visitor struct {
	*tandem
	client http.Client
	header http.Header
}

func (g *tandem) visitor(header http.Header) *visitor {
	return &visitor{g, http.Client{Transport: direct.Transport, Timeout: patience, Jar: must(cookiejar.New(nil))}, header}
}

func (g *tandem) keeper() *visitor {
	return g.visitor(http.Header{"Authorization": {"Bearer " + g.firstToken()}})
}

func (v *visitor) ask(route, body string, want int) string {
	v.t.Helper()
	return v.askOf("people", route, body, want)
}

func (v *visitor) askOf(service, route, body string, want int) string {
	v.t.Helper()
	method, path, _ := strings.Cut(route, " ")
	request := must(http.NewRequestWithContext(v.t.Context(), method, fmt.Sprintf("http://%s:%d/api/v1/services/%s%s", v.host, adminPort, service, path), strings.NewReader(body)))
	request.Header = v.header.Clone()
	response, err := v.client.Do(request)
	if err != nil {
		v.t.Fatal(err)
	}
	defer response.Body.Close()
	text := string(must(io.ReadAll(response.Body)))
	if response.StatusCode != want {
		v.t.Fatalf("%s gives %d, want %d: %s", route, response.StatusCode, want, text)
	}
	return text
}

func TestSIPpRegistersAndIsCalled(t *testing.T) {
	t.Parallel()
	program := testenv.Program(t, "sipp", "sip-tester")
	for transport, mode := range map[string]string{"udp": "u1", "tcp": "t1"} {
		t.Run(transport, func(t *testing.T) {
			t.Parallel()
			scenario := func(name string) string {
				var text strings.Builder
				check(t, template.Must(template.ParseFiles("testdata/sip/"+name, "testdata/sip/parts.xml")).Execute(&text, nil))
				return write(t, t.TempDir(), name, text.String())
			}
			s, host := behindSwitch(), ownAddress().String()
			g := hostSubscribers(t, s)
			keeper := g.keeper()
			keeper.ask("PUT /subscribers/0"+extension, `{"name": "alice", "password": "`+phonePassword+`"}`, http.StatusOK)
			sipp := start(t, program, s.sip().String(), "-sf", scenario("register.xml"), "-oocsf", scenario("registered.xml"),
				"-t", mode, "-m", "1", "-r", "100", "-nostdin", "-i", host, "-p", strconv.Itoa(peerPort), "-bind_local", "-ci", host, "-mi", host)
			eventually(t, "registration", func() bool {
				return strings.Contains(keeper.ask("GET /subscribers/alice", "", http.StatusOK), "phone.invalid")
			})
			if transport == "udp" { // a connection would not outlast it
				g.signal(syscall.SIGTERM)
				g.awaitCleanExit()
				g = &tandem{start(t, tandemPath(t), g.cmd.Args[1:]...), s.Host}
				g.awaitStart()
			}
			x := startSwitch(t, s.Circuits)
			x.dial(1, extension)
			x.expect(isup.ACM)
			x.expect(isup.ANM)
			x.hangUp(1, normalClearing)
			sipp.awaitScenarioStop()
			g.finish()
		})
	}
}

// awaitScenarioStop waits for the status with which SIPp says that a scenario has reached its stop_now.
func (p *process) awaitScenarioStop() {
	const stopped = 97
	select {
	case <-p.done:
		if p.cmd.ProcessState.ExitCode() != stopped {
			p.t.Fatalf("%s: %v", p.name, p.cmd.ProcessState)
		}
	case <-time.After(patience):
		p.t.Fatalf("%s still runs after %v", p.name, patience)
	}
}

func TestSubscribersReachOnlyWhatIsTheirOwn(t *testing.T) {
	t.Parallel()
	g := hostSubscribers(t, behindSwitch())
	keeper, alice := g.keeper(), g.visitor(http.Header{})
	const account, signIn = `{"name": "alice", "password": "` + phonePassword + `"}`, `{"user": "01632 960001", "password": "` + phonePassword + `"}`
	const rules = `{"devices": [{"name": "mobile", "to": "07700 900001"}], "everyone_else": {"mobile": 1}}`
	keeper.ask("PUT /subscribers/+441632960001", account, http.StatusOK)
	keeper.ask("PUT /subscribers/+441632960002", `{"name": "bob"}`, http.StatusOK)
	keeper.ask("PUT /subscribers/+441632960003", `{"password": "short"}`, http.StatusUnprocessableEntity)
	if page := keeper.ask("GET /subscribers?limit=1&next=441632960002", "", http.StatusOK); !strings.Contains(page, "bob") || strings.Contains(page, "next") {
		t.Errorf("the last page is %s", page)
	}

	alice.ask("PUT /me/rules", rules, http.StatusUnauthorized)
	alice.ask("POST /me/session", `{"user": "bob", "password": ""}`, http.StatusUnauthorized)
	alice.ask("POST /me/session", signIn, http.StatusNoContent)
	alice.ask("PUT /me/rules", rules, http.StatusOK)
	alice.ask("PUT /me/rules", strings.Replace(rules, "07700 900001", "sip:a@"+g.host.String()+":5070", 1), http.StatusUnprocessableEntity)
	alice.ask("PUT /subscribers/bob/rules", rules, http.StatusUnauthorized)
	alice.ask("GET /subscribers", "", http.StatusUnauthorized)
	alice.header.Set("Sec-Fetch-Site", "cross-site")
	alice.ask("PUT /me/rules", "{}", http.StatusForbidden)
	clear(alice.header)
	if all := keeper.ask("GET /subscribers", "", http.StatusOK); strings.Count(all, "+447700900001") != 1 {
		t.Errorf("the subscribers are %s", all)
	}

	keeper.ask("PUT /subscribers/+441632960001", account, http.StatusOK)
	alice.ask("GET /me", "", http.StatusUnauthorized)
	for range 9 {
		alice.ask("POST /me/session", `{"user": "alice", "password": "a guess"}`, http.StatusUnauthorized)
	}
	alice.ask("POST /me/session", signIn, http.StatusTooManyRequests)
	g.finish()
}

func TestASubscriberSetsRulesInABrowser(t *testing.T) {
	t.Parallel()
	s := behindSwitch()
	b, g := startBrowser(t, s.Host), hostSubscribers(t, s)
	submit := func(opener, button string, fields ...string) {
		t.Helper()
		b.click("main button", opener)
		for i := 0; i < len(fields); i += 2 {
			b.enter(fields[i], fields[i+1])
		}
		b.click("dialog button", button)
		eventually(t, "end of the dialog", func() bool { return !b.has("dialog", "") })
	}
	b.allow("status of 404") // the number is not taken
	b.signIn("/#/services/people", g.firstToken())
	submit("Add a subscriber", "Add", "number", "01632 960001", "name", "alice", "password", phonePassword)
	b.see("h1", "+441632960001")
	b.click("nav a", "people")
	b.see("tr", "alice")
	b.picture("subscribers")

	b.open("/me/people")
	b.enter("user", "alice")
	b.enter("password", phonePassword)
	b.click("button", "Sign in")
	submit("Add a device", "Add", "name", "Softphone")
	submit("Add a device", "Add", "name", nameWithMarkup, "to", "07700 900001")
	submit("Add a group", "Save", "name", "Family", "contacts", "01632 960999\n\nsip:mum@example.com")
	evaluate[bool](b, `() => Object.assign(document.querySelector("[aria-label='Softphone, for Family']"), {value: 2}).dispatchEvent(new Event("change"))`)
	b.see(".toast", "Saved")
	b.see(".row", nameWithMarkup)
	b.picture("own-rules")
	if saved := g.keeper().ask("GET /subscribers/alice", "", http.StatusOK); !strings.Contains(saved, `"Softphone":2`) || !strings.Contains(saved, `"+441632960999"`) {
		t.Errorf("the subscriber is %s", saved)
	}
	b.click("button", "Sign out")
	b.see("button", "Sign in")
	g.finish()
}

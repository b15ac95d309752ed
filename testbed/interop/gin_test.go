//go:build linux

package interop

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/tandem-gw/tandem/internal/testenv"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// ginExample returns the first block of a language in GIN's page of the manual.
func ginExample(language string) string {
	_, rest, _ := strings.Cut(read("../../docs/services/gin.md"), "```"+language+"\n")
	block, _, _ := strings.Cut(rest, "```")
	return block
}

func TestTheManualsWebServiceSteersACall(t *testing.T) {
	t.Parallel()
	s := behindSwitch()
	here := strings.NewReplacer("127.0.0.1", s.Host.String())
	start(t, testenv.Program(t, "python3", "python3"), write(t, t.TempDir(), "follow.py", here.Replace(ginExample("python")))).awaitOutput("listening")
	// The machine may be too busy for the usual timeout.
	sections := strings.Replace(here.Replace(ginExample("yaml")), "type: gin", fmt.Sprint("type: gin, timeout: ", patience), 1)
	g := runTandem(t, s.Host, strings.Replace(s.text(), "routes:\n", sections, 1))
	x := startSwitch(t, s.Circuits)

	x.dial(9, "7001234567")
	for _, want := range []string{"1632960002", "7700900123", "1632960003"} {
		iam := x.expect(isup.IAM)
		if got := sim.NumberOf(iam, isup.ParamCalledPartyNumber).Digits; got != want {
			t.Fatalf("%s is called, want %s", got, want)
		}
		x.hangUp(iam.CIC, userBusy)
	}
	x.expectRelease(userBusy)
	x.send(sim.IAM(9, sim.National("7001234567"), isup.Number{}))
	x.expectRelease(21)
	g.finish()
}

// askAPI makes a request below /api/v1, checks its status, and returns the response as text.
func (g *tandem) askAPI(token, route, contentType, body string, status int) string {
	g.t.Helper()
	method, path, _ := strings.Cut(route, " ")
	request := must(http.NewRequestWithContext(g.t.Context(), method, fmt.Sprintf("http://%s:%d/api/v1%s", g.host, adminPort, path), strings.NewReader(body)))
	request.Header.Set("Content-Type", contentType)
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	response, err := direct.Do(request)
	check(g.t, err)
	defer response.Body.Close()
	var text strings.Builder
	check(g.t, response.Header.Write(&text))
	if must(io.Copy(&text, response.Body)); response.StatusCode != status {
		g.t.Errorf("%s gives %d, want %d:\n%s", route, response.StatusCode, status, &text)
	}
	return text.String()
}

func TestAHostedServiceIsAskedAsGIN(t *testing.T) {
	t.Parallel()
	const (
		asJSON, asXML = "application/json", "text/xml"
		ask           = "POST /services/votes/gin"
		vote          = `{"caller": "tel:+441632960001", "called": "sip:final-1@example.com"}`
		soapVote      = `<e:Envelope xmlns:e="http://schemas.xmlsoap.org/soap/envelope/"><e:Body><g:GINRequest xmlns:g="urn:gin">
			<g:called>tel:+448081570000</g:called><g:caller>01632960001</g:caller></g:GINRequest></e:Body></e:Envelope>`
	)
	s := behindSwitch()
	g := runTandem(t, s.Host, s.text()+"services: {name: votes, type: voting}\n")
	token := g.firstToken()
	expect := func(response string, texts ...string) { t.Helper(); expectTexts(t, "the response", response, texts...) }
	g.askAPI(token, "POST /services/votes/polls", asJSON, `{"name": "final", "options": [{"label": "Red", "number": "0808 157 0000"}]}`, 201)
	_, reader, _ := strings.Cut(g.askAPI(token, "POST /tokens", asJSON, `{"name": "reader", "read_only": true}`, 201), `"token":"`)
	reader, _, _ = strings.Cut(reader, `"`)

	g.askAPI("", ask, asJSON, vote, 401)
	g.askAPI(reader, ask, asJSON, vote, 403)
	g.askAPI("", "GET /services/votes/polls", "", "", 401)
	g.askAPI(token, "POST /services/nobody/gin", asJSON, vote, 404)
	g.askAPI(token, ask, asJSON, "[", 400)
	g.askAPI(token, ask, asJSON, `{"called": "sip:nobody@example.com"}`, 422)
	expect(g.askAPI(token, ask, asXML, "<", 500), "<faultcode>soap:Client")

	expect(g.askAPI(token, ask, asJSON, vote, 200), `{"response":[]}`, "Tandem-Reason: counted")
	expect(g.askAPI(token, ask, asXML, soapVote, 200), "<n>0</n>", "Tandem-Reason: not counted: you have voted already")
	expect(g.askAPI(token, ask, asJSON, `{"called": "tel:+441632960002"}`, 200), `{"response":[{"id":"tel:+441632960002"}]}`)
	expect(g.askAPI("", "GET /services/votes/polls/final/results", "", "", 200), `"votes":1}`, "Cache-Control: public, max-age=1\r\nContent")
	expect(g.askAPI("", "GET /services/votes/gin?wsdl", "", "", 200), `name="bussy"`, fmt.Sprintf(`location="http://%s:%d/api/v1/services/votes/gin"`, s.Host, adminPort))
	g.finish()
}

package gateway

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/net/http/httpguts"

	"github.com/tandem-gw/tandem/internal/admin"
	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/store"
	"github.com/tandem-gw/tandem/internal/testenv"
)

const withServices = `
numbering: {country_code: 44}
ss7: {point_code: 2, links: {name: stp, transport: tcp, listen: "%s"}}
trunks: {name: exchange, point_code: 1, circuits: "1-15,17-31", bearer: {local: "127.0.0.1:10000", remote: "127.0.0.1:30000"}}
sip: {listen: "udp:127.0.0.1:0"}
services: [{name: people, type: subscribers}, {name: ported, type: numbers}, {name: vote, type: voting}]
routes: {to: exchange}
admin: {listen: "127.0.0.1:0"}
`

// requests are some that succeed, in this order. The word stands in the route's *. None can make the
// gateway connect anywhere.
var requests = []struct{ route, word, query, body string }{
	{"GET /records", "", "number=01632 96&since=2026-01-01T00:00:00Z&cause=16&party=exchange&answered=true&call_id=a&limit=5", ""},
	{"GET /records/export", "", "format=jsonl&until=2026-01-01T00:00:00Z", ""},
	{"GET /calls", "", "next=c331843d5c02c44c0&limit=1", ""},
	{"GET /audit", "", "next=7&limit=1", ""},
	{"GET /route", "", "number=%2B441632960001&from=exchange", ""},
	{"POST /circuits/block", "", "", `{"trunk": "exchange", "circuits": "1-4, 17,3-20"}`},
	{"POST /tokens", "", "", `{"name": "grafana", "read_only": true}`},
	{"DELETE /tokens/*", "grafana", "", ""},
	{"PUT /services/ported/numbers/*", "+441632960000..+441632960999", "", `{"operator": "Alpha", "routing": "sip:{number}@example.com"}`},
	{"POST /services/ported/numbers/*/release", "01632960001", "as=Alpha", `{"recipient": "Beta"}`},
	{"GET /services/ported/numbers", "", "from=%2B441632960001&limit=1", ""},
	{"POST /services/ported/gin", "", "", `{"caller": "sip:a@example.com", "called": "tel:+441632960002"}`},
	{"PUT /services/people/subscribers/*", "+441632960001", "", `{}`},
	{"GET /services/people/subscribers", "", "search=960&next=44", ""},
	{"PUT /services/people/subscribers/+441632960001/rules", "", "", `{"devices": [{"name": "Office", "to": "sip:alice@example.com"}],
		"groups": [{"name": "Family", "contacts": ["01632 960999", "sips:bob@[::1]:5061;lr"], "ranks": {"Office": 1}}]}`},
	{"POST /services/vote/polls", "", "", `{"name": "final", "options": [{"label": "Yes", "number": "+449098790001"}]}`},
}

// sendable escapes what cannot stand in a request line, and leaves a query's own escapes as they are.
func sendable(query string) string {
	return strings.ReplaceAll((&url.URL{Fragment: query}).EscapedFragment(), "%25", "%")
}

// FuzzAPI holds that no path, cursor, filter or body is a fault of the gateway's, and that none of them
// serves as a token or a session.
func FuzzAPI(f *testing.F) {
	folder := f.TempDir()
	g := succeeds(Start(succeeds(config.Parse(filepath.Join(folder, "f"), fmt.Appendf(nil, withServices, freeAddress()))), Options{Store: true}))
	client := &http.Transport{}
	f.Cleanup(g.Close)
	f.Cleanup(client.CloseIdleConnections)
	testenv.AwaitDatabase(f, g.Store())
	token := strings.TrimSpace(string(succeeds(os.ReadFile(filepath.Join(folder, "data", store.TokenFile)))))
	ask := func(route, word, query, body string, header http.Header) (status int, reply []byte) {
		method, path, _ := strings.Cut(strings.Replace(route, "*", url.PathEscape(word), 1), " ")
		request := succeeds(http.NewRequestWithContext(context.Background(), method, g.AdminURL()+admin.Prefix+path, strings.NewReader(body)))
		request.URL.RawQuery, request.Header = sendable(query), header
		response, err := client.RoundTrip(request)
		if err != nil {
			return http.StatusBadGateway, []byte(err.Error())
		}
		defer response.Body.Close()
		return response.StatusCode, succeeds(io.ReadAll(response.Body))
	}
	bearer := http.Header{"Authorization": {"Bearer " + token}}
	for i, r := range requests {
		if status, reply := ask(r.route, r.word, r.query, r.body, bearer); status >= http.StatusMultipleChoices {
			f.Fatalf("%s: %d %s", r.route, status, reply)
		}
		f.Add(uint8(i), r.word, r.query, r.body)
	}
	f.Fuzz(func(t *testing.T, which uint8, word, query, body string) {
		if len(word)+len(query)+len(body) > 8<<10 {
			return // the server might answer and close before all is sent
		}
		route := requests[int(which)%len(requests)].route
		if status, reply := ask(route, word, query, body, bearer); status >= http.StatusInternalServerError {
			t.Errorf("%s: %d %s", route, status, reply)
		}
		if !httpguts.ValidHeaderFieldValue(word) {
			return
		}
		forged := http.Header{"Authorization": {word}, "Cookie": {"tandem_session=" + word + "; tandem_subscriber=" + word}}
		for _, route := range []string{"GET /session", "GET /services/people/me"} {
			if status, _ := ask(route, "", "", "", forged); status != http.StatusUnauthorized {
				t.Errorf("%s: %d for a stranger", route, status)
			}
		}
	})
}

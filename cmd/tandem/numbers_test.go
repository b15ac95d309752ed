package main

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestOperatorsWorkOnTheirOwnNumbers(t *testing.T) {
	t.Parallel()
	g := startGateway(t, "\nroutes:", `
services:
  - {name: ported, type: numbers, operators: [{name: Alpha, tokens: alpha}, {name: Beta, tokens: beta}]}
  - {name: other, type: numbers}
routes:`)
	alpha, beta := g.newToken("alpha"), g.newToken("beta")
	file := func(text string) string {
		path := filepath.Join(t.TempDir(), "numbers.csv")
		check(t, os.WriteFile(path, []byte(text), 0o600))
		return path
	}
	has := func(got, want string) {
		if t.Helper(); !strings.Contains(got, want) {
			t.Errorf("got %q, want %q in it", got, want)
		}
	}
	block := file("Number;Last;Operator\n+44 1632 960000;+44 1632 960999;Alpha\n")
	has(g.as(alpha, "numbers", "import", "ported", block, "-c", g.config).exits(failed).stderr, "row 2: +441632960000..+441632960999 is in no range")
	has(g.tandem("numbers", "import", "ported", block).exits(0).stdout, "1 added")
	has(g.tandem("numbers", "import", "ported", file("number,operator\n4.41633E+11,Alpha")).exits(unusable).stderr, "row 2: number")

	const table = "/api/v1/services/ported/numbers"
	const entry = table + "/+441632960001"
	g.expect(http.StatusForbidden, "PUT "+entry, `{"state": "free"}`, bearer(beta))
	g.expect(http.StatusForbidden, "PUT "+entry+"?as=Alpha", `{"state": "free"}`, bearer(beta))
	g.expect(http.StatusForbidden, "PUT "+entry+"?as=Beta", `{"state": "free"}`, bearer(g.token))
	g.expect(http.StatusOK, "POST "+entry+"/release", `{"recipient": "Beta"}`, bearer(alpha))
	g.expect(http.StatusConflict, "DELETE "+entry, "", bearer(alpha))
	g.expect(http.StatusUnprocessableEntity, "POST "+entry+"/accept", `{"routing": "sip:"}`, bearer(beta))
	g.expect(http.StatusOK, "POST "+entry+"/accept", `{"routing": "D123"}`, bearer(beta))
	has(g.expect(http.StatusOK, "GET "+table+"?limit=1", "", bearer(alpha)).body, `"next":"+441632960001"`)
	has(g.expect(http.StatusOK, "POST /api/v1/services/ported/gin", `{"caller": "", "called": "tel:+441632960001"}`, bearer(g.token)).body, "npdi;rn=D123")
	for _, route := range []string{"GET /records", "GET /tokens", "POST /drain", "GET /services/other/numbers", "DELETE /services/other/numbers/+441632960001"} {
		g.expect(http.StatusForbidden, strings.Replace(route, " ", " /api/v1", 1), "", bearer(alpha))
	}

	exported := g.tandem("numbers", "export", "ported").exits(0).stdout
	has(exported, "\ntel:+441632960001,,Beta,allocated,circuit,tel:D123,,\n")
	has(g.as(beta, "numbers", "import", "ported", file(exported), "-c", g.config).exits(0).stdout, "0 added, 0 changed, 2 unchanged")
}

func TestATokenThatIsNoLongerListedHasNoRights(t *testing.T) {
	t.Parallel()
	const listed = ", operators: [{name: Alpha, tokens: alpha}]"
	g := startGateway(t, "\nroutes:", "\nservices: [{name: ported, type: numbers"+listed+"}]\nroutes:")
	alpha, full := g.newToken("alpha"), g.newToken("full")
	g.expect(http.StatusOK, "GET /api/v1/services/ported/numbers", "", bearer(alpha))

	g.kill()
	g.edit(listed, "")
	g.start()
	for _, route := range []string{"GET /api/v1/services/ported/numbers", "GET /api/v1/records"} {
		g.expect(http.StatusForbidden, route, "", bearer(alpha))
		g.expect(http.StatusOK, route, "", bearer(full))
	}
	if shown := strings.Join(strings.Fields(g.tandem("tokens").exits(0).stdout), " "); !strings.Contains(shown, "alpha operator") {
		t.Errorf("the tokens are shown as %q", shown)
	}
}

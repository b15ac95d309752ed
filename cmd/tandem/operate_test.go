package main

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"path/filepath"
	"strings"
	"testing"
	"time"
	"unicode"

	"github.com/tandem-gw/tandem/internal/admin"
)

// The commands meet calls and a switch in testbed/interop.

func TestStatusAndCircuitsWithTheLinkDown(t *testing.T) {
	t.Parallel()
	g := startGateway(t)
	g.tandem("status").exits(0).prints("NOT READY", "0 calls in progress", "stp   m3ua      down", "exchange  0     0     0        0          30", "voip")
	var status struct {
		Node  string
		Links []admin.Link
	}
	if check(t, json.Unmarshal([]byte(g.tandem("status", "--json").exits(0).stdout), &status)); status.Node == "" || len(status.Links) != 1 {
		t.Errorf("the status is %+v", status)
	}
	g.tandem("circuits", "block", "exchange", "14-18,15").exits(0).prints("Blocking 4 circuits of exchange.")
	g.tandem("circuits", "exchange").exits(0).prints("exchange  1-13      resetting  -", "exchange  14-15     resetting  us (maintenance)")
	g.tandem("circuits", "unblock", "exchange", "all").exits(0).prints("30 circuits")
	g.tandem("circuits", "block", "exchange", "16").refuses(`trunk "exchange" has no circuit 16`)
	g.tandem("circuits", "reset", "exchange", "5-1").refuses("backwards")
	g.tandem("circuits", "query", "exchange", "1,,2").refuses("1-15,17-31")
	g.tandem("circuits", "check", "exchnge", "1").refuses(`no trunk "exchnge"`, "the trunks are exchange")
	g.tandem("circuits", "block", "exchange").refuses("tandem circuits block TRUNK CIRCUITS")
	g.tandem("circuits", "--state", "red").refuses("state", "idle")
	g.tandem("calls", "release", "17").refuses("not a call's ID")
	g.tandem("records", "--since", "lately").refuses("--since", "2026-03-01")
	g.tandem("trace", "c0000000000000001").refuses("no such call")
	g.as("", "__complete", "circuits", "block", "-c", g.config, "").exits(0).prints("exchange\n")
	g.as("", "__complete", "route", "-c", g.config, "--from", "").exits(0).prints("exchange\nvoip\n")
}

func TestTokensAndTheAuditLog(t *testing.T) {
	t.Parallel()
	g := startGateway(t)
	viewer := g.newToken("viewer", "--read-only")
	g.tandem("tokens", "create", "viewer").refuses(`"viewer" already`)
	g.as(viewer, "tokens", "--url", g.url+"/").exits(0).prints("local   full", "viewer  read-only")
	g.as(viewer, "drain", "--url", g.url).exits(failed).complains("read-only")
	g.as("other", "calls", "--url", g.url, "--token-file", write(t, "token", []byte("\ufeff"+viewer+"\r\n"))).exits(0).prints("CALL")
	g.as("", "calls", "--url", g.url).refuses("--token-file", tokenVariable)
	g.as(viewer, "calls", "--url", "gw:8080").refuses("--url")
	g.tandem("tokens", "revoke", "viewer").exits(0)
	g.as(viewer, "calls", "--url", g.url).exits(failed).complains("does not know this token")

	const hostile = "\x1b[2J\u009b\u202e\n"
	g.tandem("circuits", "block", hostile, "1").exits(unusable)
	table := g.tandem("audit").exits(0).prints("viewer  drain", "403 Forbidden", "404 there is no trunk",
		"create-token", "viewer (read-only)", `\x1b[2J\u009b\u202e\n 1`)
	for _, text := range []string{table.stdout, g.tandem("audit", "--json").exits(0).prints(`\u001b[2J\u009b\u202e\n`).stdout} {
		if strings.ContainsFunc(text, func(r rune) bool { return r != '\n' && !unicode.IsPrint(r) }) {
			t.Errorf("a terminal would obey some of %q", text)
		}
	}
}

func TestReloadByCommand(t *testing.T) {
	t.Parallel()
	g := startGateway(t)
	g.edit("1-15,17-31", "1-4096")
	g.tandem("reload").refuses(g.config+":", "4096 is above 4095")
	g.tandem("circuits").exits(0).prints("17-31") // and the commands mind no fault outside admin
	g.edit("1-4096", "1-7")
	g.tandem("reload").exits(0)
	g.tandem("circuits").exits(0).prints("exchange  1-7 ")
}

// selfSigned writes a certificate that names no address, and its key.
func selfSigned(t *testing.T) (certificate, key string) {
	public, private, err := ed25519.GenerateKey(nil)
	check(t, err)
	template := &x509.Certificate{DNSNames: []string{"gw.example"}, NotAfter: time.Now().Add(time.Hour)}
	save := func(kind string, der []byte) string {
		return write(t, "admin.pem", pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}))
	}
	return save("CERTIFICATE", must(x509.CreateCertificate(rand.Reader, template, template, public, private))),
		save("PRIVATE KEY", must(x509.MarshalPKCS8PrivateKey(private)))
}

func TestTheCommandsOverTLS(t *testing.T) {
	t.Parallel()
	certificate, key := selfSigned(t)
	g := startGateway(t, "# certificate: admin.crt", "certificate: "+certificate, "# key: admin.key", "key: "+key)
	g.tandem("status").exits(0)
	g.as(g.token, "status", "--url", g.url).exits(failed).complains("check the address")
	g.as(g.token, "status", "--url", strings.Replace(g.url, "http", "https", 1)).exits(failed).complains("certificate")
	other, _ := selfSigned(t)
	g.edit(certificate, other)
	g.tandem("status").exits(failed).complains("not the configuration's")
	g.tandem("check").refuses(g.config+":", "admin: certificate: cannot be used with its key")
	g.edit("key: "+key, "")
	g.tandem("check").refuses("admin: key: is missing")
}

func TestNoGatewayToAsk(t *testing.T) {
	t.Parallel()
	tandem(t, "status", "-c", filepath.Join(t.TempDir(), "absent.yaml")).refuses("absent.yaml")
	tandem(t, "status", "-c", edited(t)).refuses("port 0", "--url")
	tandem(t, "status", "-c", edited(t, "listen: 127.0.0.1:0", "listen: "+takenTCP(t))).exits(failed).complains("admin.token", "start the gateway")
}

func TestTimesOfASearch(t *testing.T) {
	now := time.Date(2026, 3, 10, 12, 0, 0, 0, time.FixedZone("", 2*60*60))
	for text, want := range map[string]string{
		"90m": "03-10 08:30", "7d": "03-03 10:00", "09:30": "03-10 07:30", "2026-03-01": "02-28 22:00",
		"2026-03-01 09:30": "03-01 07:30", "2026-03-01T09:30:00Z": "03-01 09:30",
	} {
		if got, ok := parseTime(text, now); !ok || got.UTC().Format("01-02 15:04") != want {
			t.Errorf("%s is %v, want %s in UTC", text, got, want)
		}
	}
}

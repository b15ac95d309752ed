//go:build linux

package interop

import (
	"bufio"
	"fmt"
	"io"
	"net/netip"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/tandem-gw/tandem/internal/sipua"
	"github.com/tandem-gw/tandem/internal/testenv"
	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/testbed/internal/sim"
)

// A tlsLab is a gateway whose peer has TLS, and OpenSSL to play that peer: Debian's SIPp has no TLS.
type tlsLab struct {
	sippLab
	gateway         *tandem
	openssl, folder string
}

func startTLSLab(t *testing.T, keys string) *tlsLab {
	t.Parallel()
	l := &tlsLab{openssl: testenv.Program(t, "openssl", "openssl"), folder: t.TempDir()}
	for _, name := range []string{"ca", "tandem.test", "peer.test", "other.test"} {
		args := []string{
			"req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-subj", "/CN=" + name,
			"-keyout", l.file(name, "key"), "-out", l.file(name, "pem"),
		}
		if name != "ca" {
			args = append(args, "-addext", "subjectAltName=DNS:"+name, "-CA", l.file("ca", "pem"), "-CAkey", l.file("ca", "key"))
		}
		start(t, l.openssl, args...).awaitSuccess()
	}
	s := behindSwitch()
	files := fmt.Sprintf("tls: {certificate: %q, key: %q, ca: %q}", l.file("tandem.test", "pem"), l.file("tandem.test", "key"), l.file("ca", "pem"))
	s.Transport = "tls, certificate_name: peer.test" + keys
	l.gateway = runTandem(t, s.Host, s.reworded(`"tcp:`, `"tls:`, "\nsip:\n", "\nsip:\n  "+files+"\n"))
	s.Transport = "tcp" // as the kernel lists it
	l.sippLab = sippLab{s, startSwitch(t, s.Circuits)}
	return l
}

func (l *tlsLab) file(name, kind string) string { return filepath.Join(l.folder, name+"."+kind) }

// phone talks through an OpenSSL that has a name's certificate, and insists on ours.
func (l *tlsLab) phone(name string, args ...string) *phone {
	cmd := exec.Command(l.openssl, append(args, "-quiet", "-cert", l.file(name, "pem"), "-key", l.file(name, "key"),
		"-CAfile", l.file("ca", "pem"), "-verify_return_error", "-verify_hostname", "tandem.test")...)
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	in, out := must(cmd.StdinPipe()), must(cmd.StdoutPipe())
	check(l.t, cmd.Start())
	l.t.Cleanup(func() {
		_ = cmd.Process.Kill() // it may have ended
		_ = cmd.Wait()
	})
	p := &phone{t: l.t, gateway: l.sip(), handset: newHandset(l.t, netip.AddrPortFrom(l.Peer.Addr(), 0)), inbox: make(chan *sipua.Message, 64)}
	p.Phone = sim.Phone{Address: l.Peer, Protocol: sipua.TLS, Send: func(data []byte) { must(in.Write(data)) }}
	go p.receiveStream(bufio.NewReader(out))
	return p
}

func (p *phone) receiveStream(r *bufio.Reader) {
	seen := map[string]bool{}
	for text, size := "", 0; ; {
		line, err := r.ReadString('\n')
		if value, ok := strings.CutPrefix(line, "Content-Length: "); ok {
			size = must(strconv.Atoi(strings.TrimSpace(value)))
		}
		if text += line; err != nil {
			return
		}
		if line != "\r\n" {
			continue
		}
		body, _ := io.ReadAll(io.LimitReader(r, int64(size)))
		if m, err := sipua.Parse([]byte(text+string(body)), sipua.Flow{Remote: p.gateway}); err == nil && m.Status != 100 && !seen[text] {
			offer(p.inbox, m)
		}
		seen[text], text = true, ""
	}
}

func (l *tlsLab) server(name string) *phone {
	p := l.phone(name, "s_server", "-accept", l.Peer.String(), "-Verify", "2")
	l.awaitListener()
	return p
}

func TestOpenSSLTakesACall(t *testing.T) {
	l := startTLSLab(t, "")
	p := l.server("peer.test")
	l.dial(1, extension)
	p.pickUp(p.expect("INVITE"))
	l.expect(isup.ACM)
	l.expect(isup.ANM)
	l.hangUp(1, normalClearing)
	p.expectBye()
	l.gateway.finish()
}

func TestOpenSSLWithAnotherNameGetsNoCall(t *testing.T) {
	const temporaryFailure = 41
	l := startTLSLab(t, "")
	l.server("other.test")
	l.dial(1, extension)
	l.expectRelease(temporaryFailure)
	l.gateway.awaitOutput("certificate is valid for other.test, not peer.test")
	l.gateway.finish()
}

func TestOpenSSLIsKnownByItsCertificate(t *testing.T) {
	l := startTLSLab(t, ", client_certificate: true, any_address: true")
	other := l.phone("other.test", "s_client", "-connect", l.sip().String())
	other.dial(subscriber)
	other.expect("403")
	plain := startPhone(t, l.Peer, l.sip())
	plain.dial(subscriber)
	plain.expect("403")

	p := l.phone("peer.test", "s_client", "-connect", l.sip().String())
	d := p.NewCall("sips:"+e164(extension)+"@peer.test", "sips:"+e164(subscriber)+"@tandem.test")
	d.Invite(p.description())
	cic := l.expectIAM()
	l.answer(cic)
	if p.expectAnswer(d); d.Target != "sips:"+l.sip().String() {
		t.Errorf("our Contact is %s", d.Target)
	}
	d.Request(sipua.BYE, nothing)
	p.expect("200")
	l.expectRelease(normalClearing)
	l.gateway.finish()
}

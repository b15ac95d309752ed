package sipconv_test

import (
	"bytes"
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/tandem-gw/tandem/isup"
	"github.com/tandem-gw/tandem/sipconv"
)

const mixed = "multipart/mixed;boundary=b"

// multipart joins parts that are given with their headers.
func multipart(parts ...string) []byte {
	return []byte("--b\r\n" + strings.Join(parts, "\r\n--b\r\n") + "\r\n--b--\r\n")
}

func TestBodiesAsOthersWriteThem(t *testing.T) {
	const sdp, location = "Content-Type: Application/SDP\r\n\r\nv=0", "Content-Type: application/pidf+xml\r\n\r\n<presence/>"
	description := sipconv.Body{SDP: []byte("v=0")}
	for name, row := range map[string]struct {
		sipconv.Entity
		want sipconv.Body
	}{
		"with a location": {sipconv.Entity{Type: mixed, Data: multipart(location, sdp)}, description},
		"with a preamble": {sipconv.Entity{Type: `Multipart/Mixed; boundary="b"`, Data: append([]byte("MIME\r\n"), multipart(sdp)...)}, description},
		"bare line feeds": {sipconv.Entity{Type: mixed, Data: bytes.ReplaceAll(multipart(sdp), []byte("\r"), nil)}, description},
		"nested": {
			sipconv.Entity{Type: mixed, Data: multipart("Content-Type: multipart/alternative;boundary=c\r\n\r\n--c\r\n" + sdp + "\r\n--c--")}, description,
		},
		"optional": {sipconv.Entity{Type: "text/plain", Disposition: "render;handling=optional", Data: []byte("hello")}, sipconv.Body{}},
		"ISUP alone": {
			sipconv.Entity{Type: "application/ISUP; version=nxv3; base=gr317", Disposition: "signal; handling=Required", Data: []byte{0x10}},
			sipconv.Body{ISUP: []byte{0x10}, Variant: isup.ANSI, ISUPRequired: true},
		},
	} {
		if got, err := sipconv.ParseBody(row.Entity, isup.ITU); err != nil || !reflect.DeepEqual(got, row.want) {
			t.Errorf("%s: got %+v, %v; want %+v", name, got, err, row.want)
		}
	}
}

func TestBadBodies(t *testing.T) {
	const part = "Content-Type: application/sdp\r\n\r\nv=0"
	for name, row := range map[string]struct {
		sipconv.Entity
		unsupported bool
	}{
		"text":          {sipconv.Entity{Type: "text/plain", Data: []byte("hello")}, true},
		"required part": {sipconv.Entity{Type: mixed, Data: multipart(part, "Content-Type: application/QSIG\r\nContent-Disposition: signal;handling=required\r\n\r\n\x08")}, true},
		"no boundary":   {sipconv.Entity{Type: "multipart/mixed", Data: multipart(part)}, false},
		"cut short":     {sipconv.Entity{Type: mixed, Data: []byte("--b\r\n" + part)}, false},
		"no headers":    {sipconv.Entity{Type: mixed, Data: multipart("a=crypto inline secret")}, false},
		"many parts":    {sipconv.Entity{Type: mixed, Data: multipart(strings.Split(strings.Repeat(part+"|", 16)+part, "|")...)}, false},
	} {
		_, err := sipconv.ParseBody(row.Entity, isup.ITU)
		if err == nil || errors.Is(err, sipconv.ErrUnsupportedBody) != row.unsupported || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s: the error is %v", name, err)
		}
	}
}

// FuzzBody reads any octets as a multipart, and checks that as ISUP they survive being written into one.
func FuzzBody(f *testing.F) {
	f.Add([]byte("\x01\x00\r\n\x80\xff\r\n--boundary-1\r\n--boundary-2--\r"))
	f.Add(multipart("Content-Type: application/isup\r\n\r\n\x10\x00"))
	f.Fuzz(func(t *testing.T, data []byte) {
		_, _ = sipconv.ParseBody(sipconv.Entity{Type: mixed, Data: data}, isup.ITU) // it must not panic
		want := sipconv.Body{SDP: []byte("v=0\r\n"), ISUP: append([]byte{1}, data...), Variant: isup.ANSI}
		if got, err := sipconv.ParseBody(want.Entity(), isup.ITU); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, %v; want %+v", got, err, want)
		}
	})
}

package sctp

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"
)

const aspUp = "\x01\x00\x03\x01\x00\x00\x00\x08"

func TestDeframer(t *testing.T) {
	for _, c := range []struct {
		name, stream string
		messages     int
		err          string
	}{
		{"two messages", aspUp + aspUp, 2, "EOF"},
		{"cut in the header", aspUp + aspUp[:3], 1, "unexpected EOF"},
		{"cut in the body", aspUp[:7] + "\x10abc", 0, "unexpected EOF"},
		{"shorter than its header", aspUp[:7] + "\x07", 0, "message length 7 is not"},
		{"another protocol", "GET / HTTP/1.1\r\n", 0, "message length 790644820 is not"},
	} {
		d := deframer{in: bufio.NewReader(iotest.OneByteReader(strings.NewReader(c.stream)))}
		count := 0
		_, err := d.next()
		for ; err == nil; _, err = d.next() {
			count++
		}
		if count != c.messages || !strings.HasPrefix(err.Error(), c.err) {
			t.Errorf("%s: %d messages, then %v; want %d, then %s", c.name, count, err, c.messages, c.err)
		}
	}
}

func FuzzDeframer(f *testing.F) {
	f.Add([]byte(aspUp + aspUp[:7] + "\x0babc"))
	f.Fuzz(func(t *testing.T, stream []byte) {
		d := deframer{in: bufio.NewReader(bytes.NewReader(stream))}
		var joined []byte
		m, err := d.next()
		for ; err == nil; m, err = d.next() {
			joined = append(joined, m...)
		}
		if !bytes.HasPrefix(stream, joined) || errors.Is(err, io.EOF) && len(joined) != len(stream) {
			t.Errorf("read %x, then %v", joined, err)
		}
	})
}

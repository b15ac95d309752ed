package capture

import (
	"bytes"
	"testing"

	"github.com/tandem-gw/tandem/internal/tap"
)

func TestWhatTheTapWritesIsReadBack(t *testing.T) {
	var file bytes.Buffer
	w := tap.NewPcapWriter(&file)
	for _, m := range []tap.Message{
		{Protocol: tap.M3UA, Sent: true, Data: m3ua(rel(1))},
		{Protocol: tap.M3UA, Sent: true, Data: m3ua(rel(1))},
		{Protocol: tap.SIP, Data: []byte("SIP/2.0 200 OK\r\n\r\n")},
		{Protocol: tap.DNS, Sent: true, Data: zeros(12)},
		{Protocol: tap.M3UA, Local: ab6.to, Remote: ab6.from, Stream: 3, Data: m3ua(longREL(2))},
	} {
		m.Time = epoch
		w.Write(m)
	}
	if err := w.Flush(); err != nil {
		t.Fatal(err)
	}
	expect(t, file.Bytes(), 1, 1, 2)
	r, messages := read(t, file.Bytes())
	if last := messages[2]; r.Contents() != "5 packets: 3 ISUP, 1 DNS, 1 SIP" || last.From != ab6.from || !last.Time.Equal(epoch) {
		t.Errorf("%s, the last %+v", r.Contents(), last)
	}
}

package userspace_test

import (
	"bytes"
	"errors"
	"os/exec"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/tandem-gw/tandem/internal/testenv"
	"github.com/tandem-gw/tandem/sigtran/sctp/internal/packet"
)

// everyKindOfPacket returns what crosses the lab while the endpoint sends each type of chunk.
func everyKindOfPacket(t *testing.T) (sent [][]byte) {
	const aspUp = "\x01\x00\x03\x01\x00\x00\x00\x08"
	inLab(t, func(l *lab) {
		client, server := l.dial(), l.accept()
		l.check(errors.Join(client.Send(0, []byte(aspUp)), server.Send(0, []byte(aspUp))))
		pass(2 * config.Heartbeat)
		client.Close()
		pass(time.Second)

		p := l.peer(clientAddr)
		a := p.connect()
		p.send(packet.Chunk{Type: 0xff, Value: []byte("?")})
		p.send(p.data(0, 17, whole, aspUp))
		a.Abort()
		p.send(packet.NewHeartbeat([]byte("stray")))
		sent = l.sent
	})
	return sent
}

func TestTsharkFindsNothingWrong(t *testing.T) {
	tshark := testenv.Program(t, "tshark", "tshark")
	const bareSCTP layers.LinkType = 248
	var capture bytes.Buffer
	writer := pcapgo.NewWriter(&capture)
	err := writer.WriteFileHeader(1<<16, bareSCTP)
	sent := everyKindOfPacket(t)
	for _, b := range sent {
		err = errors.Join(err, writer.WritePacket(gopacket.CaptureInfo{CaptureLength: len(b), Length: len(b)}, b))
	}
	cmd := exec.CommandContext(t.Context(), tshark, "-r", "-", "-o", "sctp.checksum:CRC-32C",
		"-Y", `sctp.checksum.status == 1 && !_ws.malformed && !(_ws.expert.severity >= warning)`,
		"-T", "fields", "-E", "occurrence=f", "-e", "sctp.chunk_type", "-e", "m3ua.message_class")
	cmd.Stdin = &capture
	out, runErr := cmd.Output()
	if err := errors.Join(err, runErr); err != nil {
		t.Fatal(err)
	}
	report := "\n" + string(out)
	if good := bytes.Count(out, []byte("\n")); good != len(sent) {
		t.Errorf("%d of %d packets are sound:%s", good, len(sent), report)
	}
	for _, kind := range []int{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 14} {
		if !strings.Contains(report, "\n"+strconv.Itoa(kind)+"\t") {
			t.Errorf("no chunk of type %d", kind)
		}
	}
	if !strings.Contains(report, "\n0\t3\n") {
		t.Error("no DATA that holds M3UA")
	}
}

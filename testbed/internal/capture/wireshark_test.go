package capture

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tandem-gw/tandem/internal/testenv"
)

func run(t *testing.T, program, debianPackage string, args ...string) string {
	t.Helper()
	cmd := exec.Command(testenv.Program(t, program, debianPackage), args...)
	var complaints strings.Builder
	cmd.Stderr = &complaints
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v: %s", program, err, &complaints)
	}
	return string(out)
}

// agreeWithTshark compares every message's frame, time and point codes.
func agreeWithTshark(t *testing.T, path string, settings ...string) []Message {
	t.Helper()
	args := []string{"-n", "-r", path, "-T", "fields", "-e", "frame.number", "-e", "frame.time_epoch", "-e", "mtp3.opc", "-e", "mtp3.dpc"}
	for _, setting := range settings {
		args = append(args, "-o", setting)
	}
	var want, got []string
	for line := range strings.Lines(run(t, "tshark", "tshark", args...)) {
		fields := strings.Split(strings.TrimSuffix(line, "\n"), "\t")
		dpcs := strings.Split(fields[3], ",")
		for i, opc := range strings.Split(fields[2], ",") {
			if opc != "" {
				want = append(want, fmt.Sprintf("frame %s at %s: %s to %s", fields[0], fields[1], opc, dpcs[i]))
			}
		}
	}
	r, messages := readPath(t, path, Options{})
	for _, m := range messages {
		got = append(got, describe(m))
	}
	for i := range min(len(got), len(want)) {
		if got[i] != want[i] {
			t.Fatalf("got %s, and tshark %s", got[i], want[i])
		}
	}
	if len(got) != len(want) || len(r.Warnings()) > 0 {
		t.Errorf("got %d messages, and tshark %d; warnings %q", len(got), len(want), r.Warnings())
	}
	return messages
}

func TestSharedCapturesReadAsInTshark(t *testing.T) {
	settings := map[string][]string{
		"isup.cap":                  {"m3ua.version:Internet Draft version 6"},
		"japan_tcap_over_m2pa.pcap": {"mtp3.standard:Japan"},
	}
	folder := testenv.Shared(t, "captures")
	files, err := os.ReadDir(folder)
	if err != nil {
		t.Fatal(err)
	}
	for _, file := range files {
		t.Run(file.Name(), func(t *testing.T) {
			t.Parallel()
			agreeWithTshark(t, filepath.Join(folder, file.Name()), settings[file.Name()]...)
		})
	}
}

// Tshark reads the fixtures too, which shows that they are what they claim to be.
func TestFixturesReadAsInTshark(t *testing.T) {
	t.Parallel()
	merged := filepath.Join(t.TempDir(), "merged.pcapng")
	var parts []string
	for _, e := range encapsulations() {
		if !e.beyondTshark {
			parts = append(parts, save(t, pcap(e.link, e.frames...)))
		}
	}
	run(t, "mergecap", "wireshark-common", append([]string{"-a", "-w", merged}, parts...)...)
	if messages := agreeWithTshark(t, merged, "sctp.reassembly:TRUE"); len(messages) != len(parts) {
		t.Errorf("%d messages in %d fixtures", len(messages), len(parts))
	}
	agreeWithTshark(t, save(t, twoSections()))
}

func TestEditcapConversionsReadTheSame(t *testing.T) {
	t.Parallel()
	original := save(t, pcap(linkEthernet, slices.Repeat([][]byte{join(zeros(12), u16(0x0800), ab.packet(data(0, 1)))}, 3)...))
	_, want := readPath(t, original, Options{})
	for _, format := range []string{"pcap", "nsecpcap", "modpcap", "pcapng"} {
		converted := filepath.Join(t.TempDir(), format)
		run(t, "editcap", "wireshark-common", "-F", format, original, converted)
		_, got := readPath(t, converted, Options{})
		if len(got) != 3 || !slices.EqualFunc(got, want, func(a, b Message) bool { return describe(a) == describe(b) }) {
			t.Errorf("%s: got %+v", format, got)
		}
	}
}

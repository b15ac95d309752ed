package capture

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"os"
	"strings"
	"sync/atomic"
)

const readBuffer = 64 << 10

// A file is a capture that can be read from its start more than once.
type file struct {
	source io.ReadSeeker
	close  func() error
	size   int64
	read   atomic.Int64
}

func openFile(path string) (*file, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	info, err := f.Stat()
	if err == nil && info.Mode().IsRegular() {
		return &file{source: f, close: f.Close, size: info.Size()}, nil
	}
	defer f.Close()
	switch {
	case err != nil:
		return nil, err
	case info.IsDir():
		return nil, fmt.Errorf("%s is a folder: name a pcap or pcapng file", path)
	}
	return spool(path, f)
}

// spool copies a pipe to a temporary file, once its first octets show that it is a capture.
func spool(path string, pipe io.Reader) (*file, error) {
	in := bufio.NewReader(pipe)
	if head, _ := in.Peek(headSize); !isGzip(head) && !isPcap(head) && !isPcapng(head) {
		return nil, fmt.Errorf("%s %w", path, errNotCapture(head))
	}
	temp, err := os.CreateTemp("", "tandem-capture-")
	if err != nil {
		return nil, err
	}
	f := &file{source: temp, close: func() error { return errors.Join(temp.Close(), os.Remove(temp.Name())) }}
	if f.size, err = io.Copy(temp, in); err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return f, nil
}

func (f *file) Read(b []byte) (int, error) {
	n, err := f.source.Read(b)
	f.read.Add(int64(n))
	return n, err
}

func (f *file) Close() error { return f.close() }

// frames starts at the beginning of the file. Its errors read on from the file's name.
func (f *file) frames() (frameSource, error) {
	if _, err := f.source.Seek(0, io.SeekStart); err != nil {
		return nil, fmt.Errorf("cannot be read: %w", err)
	}
	f.read.Store(0)
	in := bufio.NewReaderSize(f, readBuffer)
	head, err := in.Peek(headSize)
	if isGzip(head) {
		unzipped, err := gzip.NewReader(in)
		if err != nil {
			return nil, fmt.Errorf("is a damaged gzip file: %w", err)
		}
		in = bufio.NewReaderSize(unzipped, readBuffer)
		if head, err = in.Peek(headSize); len(head) == 0 && !errors.Is(err, io.EOF) {
			return nil, fmt.Errorf("is a damaged gzip file: %w", err)
		}
	}
	switch {
	case isDiskError(err):
		return nil, fmt.Errorf("cannot be read: %w", err)
	case isPcap(head):
		return newPcapSource(in)
	case isPcapng(head):
		return &pcapngSource{records: records{in: in}}, nil
	}
	return nil, errNotCapture(head)
}

func isDiskError(err error) bool {
	_, ok := errors.AsType[*fs.PathError](err)
	return ok
}

func isGzip(head []byte) bool { return bytes.HasPrefix(head, []byte{0x1f, 0x8b}) }

// headSize is how much of a file is looked at to say what it is.
const headSize = 512

const (
	unpack  = "unpack it first"
	convert = "convert it with editcap -F pcapng"
)

var otherFormats = []struct{ magic, what, remedy string }{
	{"PK\x03\x04", "a zip archive", unpack},
	{"7z\xbc\xaf", "a 7-Zip archive", unpack},
	{"Rar!", "a RAR archive", unpack},
	{"BZh", "compressed with bzip2", unpack},
	{"\xfd7zXZ", "compressed with xz", unpack},
	{"\x28\xb5\x2f\xfd", "compressed with zstd", unpack},
	{"\x04\x22\x4d\x18", "compressed with LZ4", unpack},
	{"\x1f\x8b", "gzipped twice", unpack},
	{"snoop\x00", "a snoop capture", convert},
	{"GMBU", "a Network Monitor capture", convert},
	{"XCP\x00", "a NetXRay capture", convert},
	{"TRSNIFF", "a Sniffer capture", convert},
	{"\x00\x00\x02\x00\x12\x05\x00\x10", "a Tektronix K12 capture", convert},
}

func errNotCapture(head []byte) error {
	if len(head) == 0 {
		return errors.New("is empty, not a pcap or pcapng capture")
	}
	for _, other := range otherFormats {
		if bytes.HasPrefix(head, []byte(other.magic)) {
			return fmt.Errorf("is %s, not a pcap or pcapng capture: %s", other.what, other.remedy)
		}
	}
	const tarMagicAt = 257
	if bytes.HasPrefix(head[min(tarMagicAt, len(head)):], []byte("ustar")) {
		return fmt.Errorf("is a tar archive, not a pcap or pcapng capture: %s", unpack)
	}
	switch media, _, _ := strings.Cut(http.DetectContentType(head), ";"); media {
	case "text/plain":
		return errors.New("is text, not a pcap or pcapng capture: if it is a hex dump, convert it with text2pcap")
	case "application/octet-stream":
		return fmt.Errorf("is not a pcap or pcapng capture: it begins with % x", head[:min(8, len(head))])
	default:
		return fmt.Errorf("is of type %s, not a pcap or pcapng capture", media)
	}
}

package subscriber

import (
	"bytes"
	"context"
	"fmt"

	"golang.org/x/text/encoding/unicode"

	"github.com/tandem-gw/tandem/internal/store"
)

// MaxUpload bounds the bytes of a file. A feature may take fewer.
const MaxUpload = 8 << 20

// An Uploader is a Panel that also takes its file as it was saved, in whatever encoding.
type Uploader interface {
	Upload(ctx context.Context, s *Subscriber, file []byte) error
}

// Upload gives a feature its file.
func (s *Service) Upload(ctx context.Context, sub *Subscriber, id string, file []byte) error {
	for _, p := range s.panels {
		if u, ok := p.(Uploader); ok && p.ID() == id {
			return u.Upload(ctx, sub, file)
		}
	}
	return fmt.Errorf("section %.40q: %w", id, store.ErrNotFound)
}

// Unicode reads a file that has a byte-order mark, or that is UTF-16 and starts in ASCII. It returns any
// other as it is, and false.
func Unicode(file []byte) (text string, marked bool) {
	if rest, ok := bytes.CutPrefix(file, []byte("\uFEFF")); ok {
		return string(rest), true
	}
	order := unicode.LittleEndian
	switch {
	case len(file) < 2:
		return string(file), false
	case file[0] == 0 || file[0] == 0xfe:
		order = unicode.BigEndian
	case file[1] != 0 && file[0] != 0xff:
		return string(file), false
	}
	decoded, _ := unicode.UTF16(order, unicode.UseBOM).NewDecoder().Bytes(file) // it replaces what it cannot read
	return string(decoded), true
}

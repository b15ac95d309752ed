package sipconv

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"mime/multipart"
	"net/textproto"
	"strconv"
	"strings"

	"github.com/tandem-gw/tandem/isup"
)

const (
	sdpType  = "application/sdp"
	isupType = "application/isup"

	// These bound the work that one body can cause.
	maxParts = 16
	maxDepth = 2
)

// ErrUnsupportedBody is wrapped by the error for a body that has to be understood, and is neither
// SDP nor ISUP. It calls for 415, where any other error calls for 400.
var ErrUnsupportedBody = errors.New("the body is not SDP, ISUP or a multipart of those")

// A Body is what a SIP message carries: a session description, ISUP (RFC 3204), both or neither.
type Body struct {
	SDP     []byte
	ISUP    []byte // from the message's type on
	Variant isup.Variant
	// ISUPRequired says that a receiver which does not take ISUP must refuse the message.
	ISUPRequired bool
}

// An Entity is a body as it stands in a message, with the values of Content-Type and
// Content-Disposition.
type Entity struct {
	Type, Disposition string
	Data              []byte
}

// Entity writes the body, as a multipart if it has both parts.
func (b Body) Entity() Entity {
	description := Entity{Type: sdpType, Data: b.SDP}
	if len(b.ISUP) == 0 {
		return description
	}
	signal := Entity{"application/ISUP;version=itu-t92+;base=itu-t92+", "signal;handling=optional", b.ISUP}
	if b.Variant == isup.ANSI {
		signal.Type = "application/ISUP;version=ansi00;base=ansi00"
	}
	if b.ISUPRequired {
		signal.Disposition = "signal;handling=required"
	}
	if len(b.SDP) == 0 {
		return signal
	}
	boundary := b.boundary()
	data := fmt.Appendf(nil, "--%s\r\nContent-Type: %s\r\n\r\n%s\r\n--%[1]s\r\nContent-Type: %[4]s\r\nContent-Disposition: %s\r\n\r\n%s\r\n--%[1]s--\r\n",
		boundary, description.Type, description.Data, signal.Type, signal.Disposition, signal.Data)
	return Entity{Type: "multipart/mixed;boundary=" + boundary, Data: data}
}

// boundary returns one that neither part holds, whatever a caller has put in its ISUP.
func (b Body) boundary() string {
	for n := 1; ; n++ {
		boundary := []byte("boundary-" + strconv.Itoa(n))
		if !bytes.Contains(b.ISUP, boundary) && !bytes.Contains(b.SDP, boundary) {
			return string(boundary)
		}
	}
}

// ParseBody takes the first description and the first ISUP message of an entity, and may point into
// its data. ISUP whose version names no known variant is taken to be of the usual one. Other parts of
// a multipart are passed over, unless they say that their handling is required.
func ParseBody(e Entity, usual isup.Variant) (Body, error) {
	b := Body{Variant: usual}
	if len(e.Data) == 0 {
		return b, nil
	}
	if err := b.add(e, 0); err != nil {
		return Body{}, err
	}
	return b, nil
}

func (b *Body) add(e Entity, depth int) error {
	handling := strings.ToLower(parameter(e.Disposition, "handling"))
	switch kind := leading(e.Type); {
	case kind == sdpType:
		if b.SDP == nil && leading(e.Disposition) != "early-session" {
			b.SDP = e.Data
		}
	case kind == isupType:
		if b.ISUP == nil {
			b.ISUP, b.Variant, b.ISUPRequired = e.Data, variantOf(e.Type, b.Variant), handling == "required"
		}
	case strings.HasPrefix(kind, "multipart/") && depth < maxDepth:
		return b.addParts(e, depth+1)
	case handling == "required", handling == "" && depth == 0:
		return fmt.Errorf("%.40q: %w", kind, ErrUnsupportedBody)
	}
	return nil
}

func (b *Body) addParts(e Entity, depth int) error {
	parts := multipart.NewReader(bytes.NewReader(e.Data), parameter(e.Type, "boundary"))
	for range maxParts + 1 {
		part, err := parts.NextRawPart()
		if err == io.EOF { //nolint:errorlint // a wrapped one means that the body is cut short
			return nil
		}
		var data []byte
		if err == nil {
			data, err = io.ReadAll(part)
		}
		if err != nil {
			// The reader's own errors quote the body, which may hold a key.
			return errors.New("the multipart body lacks a boundary, or a part's headers are malformed")
		}
		if err := b.addPart(part.Header, data, depth); err != nil {
			return err
		}
	}
	return fmt.Errorf("the multipart body has more than %d parts", maxParts)
}

// addPart takes no part whose octets would have to be decoded first.
func (b *Body) addPart(header textproto.MIMEHeader, data []byte, depth int) error {
	e := Entity{header.Get("Content-Type"), header.Get("Content-Disposition"), data}
	for _, name := range [...]string{"Content-Encoding", "Content-Transfer-Encoding"} {
		switch coding := leading(header.Get(name)); coding {
		case "", "identity", "binary", "8bit", "7bit":
		default:
			if leading(e.Type) == sdpType || strings.EqualFold(parameter(e.Disposition, "handling"), "required") {
				return fmt.Errorf("a part in %.40q: %w", coding, ErrUnsupportedBody)
			}
			return nil
		}
	}
	return b.add(e, depth)
}

// variantOf reads the values of RFC 3204, 3.1.
func variantOf(contentType string, usual isup.Variant) isup.Variant {
	for _, name := range [...]string{"base", "version"} {
		switch value := strings.ToLower(parameter(contentType, name)); {
		case strings.HasPrefix(value, "ansi"), value == "gr317":
			return isup.ANSI
		case strings.HasPrefix(value, "itu"), strings.HasPrefix(value, "etsi"):
			return isup.ITU
		}
	}
	return usual
}

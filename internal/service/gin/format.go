package gin

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/tandem-gw/tandem/internal/service"
)

// A Request names the parties of a call, as URIs.
type Request struct {
	Caller string `json:"caller"`
	Called string `json:"called"`
}

// A Format is one spelling of GIN's two messages.
type Format interface {
	ContentType() string
	AppendRequest([]byte, Request) []byte
	ParseRequest([]byte) (Request, error)
	AppendResponse([]byte, []service.Element) []byte
	ParseResponse([]byte) ([]service.Element, error)
}

var byteOrderMark = []byte("\ufeff")

// JSON is the format for new services.
type JSON struct{}

// ContentType implements Format.
func (JSON) ContentType() string { return "application/json" }

// AppendRequest implements Format.
func (JSON) AppendRequest(b []byte, r Request) []byte {
	text, _ := json.Marshal(r) // strings cannot fail
	return append(b, text...)
}

// ParseRequest implements Format.
func (JSON) ParseRequest(b []byte) (r Request, err error) {
	if err := json.Unmarshal(bytes.TrimPrefix(b, byteOrderMark), &r); err != nil {
		return r, fmt.Errorf(`the request is not JSON like {"caller": URI, "called": URI}: %w`, err)
	}
	return r, nil
}

// AppendResponse implements Format.
func (JSON) AppendResponse(b []byte, elements []service.Element) []byte {
	text, _ := json.Marshal(map[string][]service.Element{"response": append([]service.Element{}, elements...)}) // as above
	return append(b, text...)
}

// ParseResponse implements Format. It takes null for an empty list, as some languages write one.
func (JSON) ParseResponse(b []byte) (elements []service.Element, err error) {
	var message struct{ Response json.RawMessage }
	switch err = json.Unmarshal(bytes.TrimPrefix(b, byteOrderMark), &message); {
	case err != nil:
	case message.Response == nil:
		err = errors.New(`it has no "response"`)
	default:
		err = json.Unmarshal(message.Response, &elements)
	}
	if err != nil {
		return nil, fmt.Errorf(`the response is not JSON like {"response": [{"id": URI}]}: %w`, err)
	}
	return elements, nil
}

package gin

import (
	"bytes"
	_ "embed"
	"encoding/xml"
	"errors"
	"fmt"
	"html"
	"io"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/charmap"

	"github.com/tandem-gw/tandem/internal/service"
)

const (
	envelope = xml.Header + `<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/"><soap:Body>%s</soap:Body></soap:Envelope>`
	// maxDepth bounds the nesting of a message.
	maxDepth = 32
)

var errFault = errors.New("the response is a SOAP fault")

//go:embed gin.wsdl
var wsdl string

// SOAP is GIN's original format. It is written as the WSDL says, and read by local names alone, since
// toolkits differ in their namespaces and in what they wrap a message in.
type SOAP struct{}

// WSDL describes a service at an address.
func WSDL(address string) string { return fmt.Sprintf(wsdl, escape(address)) }

// escape is for URIs and messages, which may come from anyone. XML has no way to write most control characters.
func escape(text string) string {
	return html.EscapeString(strings.Map(func(r rune) rune {
		if r < ' ' || r == 0xfffe || r == 0xffff {
			return -1
		}
		return r
	}, text))
}

func tag(name, text string) string { return "<" + name + ">" + escape(text) + "</" + name + ">" }

// ContentType implements Format.
func (SOAP) ContentType() string { return "text/xml; charset=utf-8" }

// AppendRequest implements Format.
func (SOAP) AppendRequest(b []byte, r Request) []byte {
	return fmt.Appendf(b, envelope, `<GINRequest xmlns="urn:gin">`+tag("called", r.Called)+tag("caller", r.Caller)+`</GINRequest>`)
}

// AppendResponse implements Format.
func (SOAP) AppendResponse(b []byte, elements []service.Element) []byte {
	var list strings.Builder
	for _, e := range elements {
		fmt.Fprint(&list, "<response>", tag("id", e.ID), tag("normalTerm", e.NormalTerm), tag("bussy", e.Busy), tag("noAnswer", e.NoAnswer), "</response>")
	}
	return fmt.Appendf(b, envelope, `<GINResponse xmlns="urn:gin">`+tag("n", strconv.Itoa(len(elements)))+list.String()+`</GINResponse>`)
}

// AppendFault appends a fault, whose code is Client or Server.
func (SOAP) AppendFault(b []byte, code string, err error) []byte {
	return fmt.Appendf(b, envelope, "<soap:Fault>"+tag("faultcode", "soap:"+code)+tag("faultstring", err.Error())+"</soap:Fault>")
}

// ParseRequest implements Format.
func (SOAP) ParseRequest(b []byte) (Request, error) {
	body, err := parseBody(b)
	if err != nil {
		return Request{}, err
	}
	found := body.having("called")
	if len(found) == 0 {
		return Request{}, errors.New("the body has no GINRequest with a called")
	}
	return Request{Caller: found[0].field("caller"), Called: found[0].field("called")}, nil
}

// ParseResponse implements Format. Only the first n elements count, as in an array of a fixed size.
func (SOAP) ParseResponse(b []byte) (elements []service.Element, err error) {
	body, err := parseBody(b)
	if err != nil {
		return nil, err
	}
	if fault := body.child("Fault"); fault != nil {
		return nil, fmt.Errorf("%w: %.200q", errFault, fault.field("faultstring"))
	}
	found := body.having("n")
	if len(found) == 0 {
		return nil, errors.New("the body has no GINResponse with an n")
	}
	list := found[0].having("id")
	n, err := strconv.Atoi(found[0].field("n"))
	if err != nil || n < 0 || n > len(list) {
		return nil, fmt.Errorf("n is %.20q, but the response has %d elements", found[0].field("n"), len(list))
	}
	for _, e := range list[:n] {
		elements = append(elements, service.Element{ID: e.field("id"), NormalTerm: e.field("normalTerm"), Busy: e.field("bussy"), NoAnswer: e.field("noAnswer")})
	}
	return elements, nil
}

// A node is an XML element.
type node struct {
	name     string
	text     []byte
	children []*node
}

func parseBody(b []byte) (*node, error) {
	decoder := xml.NewDecoder(bytes.NewReader(bytes.TrimPrefix(b, byteOrderMark)))
	decoder.CharsetReader = func(name string, r io.Reader) (io.Reader, error) {
		if !strings.EqualFold(name, "ISO-8859-1") && !strings.EqualFold(name, "US-ASCII") {
			return nil, errors.New("use UTF-8")
		}
		return charmap.ISO8859_1.NewDecoder().Reader(r), nil
	}
	root, err := readRoot(decoder)
	if err != nil {
		return nil, err
	}
	body := root.child("Body")
	if body == nil {
		return nil, errors.New("the message is not a SOAP envelope with a Body")
	}
	return body, nil
}

// readRoot stops at maxDepth. Decoder.Decode would go on, with megabytes of stack.
func readRoot(decoder *xml.Decoder) (*node, error) {
	open := []*node{{}}
	for len(open) <= maxDepth+1 {
		token, err := decoder.Token()
		if err != nil {
			return nil, fmt.Errorf("the message is not XML: %w", err)
		}
		switch top := open[len(open)-1]; token := token.(type) {
		case xml.StartElement:
			child := &node{name: token.Name.Local}
			top.children, open = append(top.children, child), append(open, child)
		case xml.CharData:
			top.text = append(top.text, token...)
		case xml.EndElement:
			if open = open[:len(open)-1]; len(open) == 1 {
				return top, nil
			}
		}
	}
	return nil, fmt.Errorf("the message is nested more than %d deep", maxDepth)
}

func (n *node) child(name string) *node {
	for _, c := range n.children {
		if c.name == name {
			return c
		}
	}
	return nil
}

func (n *node) field(name string) string {
	if c := n.child(name); c != nil {
		return strings.TrimSpace(string(c.text))
	}
	return ""
}

// having returns the outermost nodes that have a child of that name, in order.
func (n *node) having(name string) (found []*node) {
	if n.child(name) != nil {
		return []*node{n}
	}
	for _, c := range n.children {
		found = append(found, c.having(name)...)
	}
	return found
}

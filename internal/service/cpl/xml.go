package cpl

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"golang.org/x/text/encoding/htmlindex"

	"github.com/tandem-gw/tandem/internal/service/subscriber"
)

const (
	maxScript   = 64 << 10 // bytes, as UTF-8
	maxDepth    = 100
	maxElements = 2000

	cplSpace    = "urn:ietf:params:xml:ns:cpl"
	schemaSpace = "http://www.w3.org/2001/XMLSchema-instance"
)

// An element is a tag with what it holds.
type element struct {
	name       string
	line       int
	attributes map[string]string
	children   []*element
}

func refuse(line int, format string, args ...any) error {
	return subscriber.Refusal(fmt.Sprintf("line %d: ", line) + fmt.Sprintf(format, args...))
}

var declaration = regexp.MustCompile(`^\s*<\?xml[^>]*\sencoding\s*=\s*["']([^"']*)`)

// decode gives a file's text. A byte-order mark outranks the declaration, which editors do not update.
func decode(file []byte) (string, error) {
	text, marked := subscriber.Unicode(file)
	declared := declaration.FindStringSubmatch(text)
	if marked || declared == nil || strings.HasPrefix(strings.ToLower(declared[1]), "utf") {
		return text, nil
	}
	encoding, err := htmlindex.Get(declared[1])
	if err != nil {
		return "", refuse(1, "the encoding %.40q is unknown: save the script as UTF-8", declared[1])
	}
	return encoding.NewDecoder().String(text)
}

// readXML takes text that has been decoded. It expands no entity but XML's own five, and fetches nothing.
func readXML(text string) (*element, error) {
	if len(text) > maxScript {
		return nil, subscriber.Refusal(fmt.Sprintf("the script has %d bytes: shorten it to %d", len(text), maxScript))
	}
	text = strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(strings.TrimPrefix(text, "\uFEFF"))
	if i := strings.IndexFunc(text, func(r rune) bool { return r == '\uFFFD' || r == 0 }); i >= 0 {
		return nil, refuse(1+strings.Count(text[:i], "\n"), "a character cannot be read: save the script as UTF-8, or declare its encoding")
	}
	d := xml.NewDecoder(strings.NewReader(text))
	d.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	t := tree{open: []*element{{}}}
	for {
		line, _ := d.InputPos()
		token, err := d.Token()
		if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
			return nil, refuse(syntax.Line, "this is not XML: %.200s", syntax.Msg)
		}
		if errors.Is(err, io.EOF) {
			return t.root()
		}
		if err == nil {
			err = t.add(token, line)
		} else {
			err = refuse(line, "%.200s", err.Error())
		}
		if err != nil {
			return nil, err
		}
	}
}

// A tree is being read. The first of its open elements stands for the document.
type tree struct {
	open     []*element
	elements int
}

func (t *tree) root() (*element, error) {
	switch roots := t.open[0].children; {
	case len(roots) == 0:
		return nil, refuse(1, "there is no script: start one with <cpl>")
	case len(roots) > 1:
		return nil, refuse(roots[1].line, "<%.40s> follows the end of the script: move it inside <cpl>", roots[1].name)
	default:
		return roots[0], nil
	}
}

func (t *tree) add(token xml.Token, line int) error {
	switch token := token.(type) {
	case xml.StartElement:
		if t.elements++; t.elements > maxElements || len(t.open) > maxDepth {
			return refuse(line, "a script may have %d tags, nested %d deep: simplify it", maxElements, maxDepth)
		}
		e, err := newElement(token, line)
		parent := t.open[len(t.open)-1]
		parent.children, t.open = append(parent.children, e), append(t.open, e)
		return err
	case xml.EndElement:
		t.open = t.open[:len(t.open)-1]
	case xml.CharData:
		if words := strings.TrimSpace(string(token)); words != "" {
			before, _, _ := strings.Cut(string(token), words)
			return refuse(line+strings.Count(before, "\n"), "%.40q stands between tags: remove it, or make it a comment", words)
		}
	case xml.Directive:
		if strings.Contains(string(token), "<!") {
			return refuse(line, "a script cannot declare entities or attributes: remove the DOCTYPE, and write them out")
		}
	}
	return nil
}

// newElement refuses every extension, as RFC 3880, 11 asks of a server that knows none.
func newElement(start xml.StartElement, line int) (*element, error) {
	e := &element{name: start.Name.Local, line: line, attributes: map[string]string{}}
	spaces := []string{start.Name.Space}
	for _, a := range start.Attr {
		_, twice := e.attributes[a.Name.Local]
		switch {
		case a.Name.Space == schemaSpace:
		case a.Name.Space == "xmlns" || a.Name == xml.Name{Local: "xmlns"}:
			if a.Value != schemaSpace {
				spaces = append(spaces, a.Value)
			}
		case twice:
			return nil, refuse(line, "<%.40s> has %.40s twice: remove one", e.name, a.Name.Local)
		default:
			spaces, e.attributes[a.Name.Local] = append(spaces, a.Name.Space), a.Value
		}
	}
	for _, space := range spaces {
		if space != "" && space != cplSpace {
			return nil, refuse(line, "the namespace %.80q is an extension that Tandem does not have: use only %s", space, cplSpace)
		}
	}
	return e, nil
}

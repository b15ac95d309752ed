package subscriber

import (
	"context"
	"fmt"

	"github.com/tandem-gw/tandem/internal/store"
)

// A Panel is a feature with a section on the subscriber's own page and on the operator's, and so in the
// API. Its methods run off the loops.
type Panel interface {
	// Section describes the feature's form, as it stands for a subscriber.
	Section(context.Context, *Subscriber) (Section, error)
	// Save takes the form's values by their fields' names. A Refusal is shown to whoever sent them.
	Save(ctx context.Context, s *Subscriber, values map[string]string) error
	// ID names the section in the API's paths, as in "cpl".
	ID() string
}

// A Section is a form. Everything in it is shown as plain text.
type Section struct {
	ID     string   `json:"id"` // filled in from the Panel's
	Title  string   `json:"title"`
	Help   string   `json:"help,omitempty"`
	Status []string `json:"status,omitempty"` // lines that say how things stand
	Fields []Field  `json:"fields"`
}

// A Field is one value of a form.
type Field struct {
	Name    string    `json:"name"`
	Label   string    `json:"label"`
	Kind    FieldKind `json:"kind"`
	Value   string    `json:"value"`
	Help    string    `json:"help,omitempty"`
	Choices []string  `json:"choices,omitempty"`
}

// A FieldKind says how a value is entered.
type FieldKind string

// The kinds of field.
const (
	Line     FieldKind = "line"
	Choice   FieldKind = "choice"
	Document FieldKind = "document" // many lines, which may be loaded from a file
	File     FieldKind = "file"     // a file's text, which is not shown, and is sent only if one is chosen
)

// MaxForm bounds the bytes of a form's values, as JSON.
const MaxForm = 4 << 20

// A Refusal is an error that is the request's fault, in words for whoever made it.
type Refusal string

func (r Refusal) Error() string { return string(r) }

func refuse(format string, args ...any) error { return Refusal(fmt.Sprintf(format, args...)) }

// Sections returns the features' forms for a subscriber.
func (s *Service) Sections(ctx context.Context, sub *Subscriber) ([]Section, error) {
	sections := []Section{}
	for _, p := range s.panels {
		section, err := p.Section(ctx, sub)
		if err != nil {
			return nil, err
		}
		section.ID = p.ID()
		sections = append(sections, section)
	}
	return sections, nil
}

// SaveSection gives a feature the values of its form.
func (s *Service) SaveSection(ctx context.Context, sub *Subscriber, id string, values map[string]string) error {
	for _, p := range s.panels {
		if p.ID() == id {
			return p.Save(ctx, sub, values)
		}
	}
	return fmt.Errorf("section %.40q: %w", id, store.ErrNotFound)
}

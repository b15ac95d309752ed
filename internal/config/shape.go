package config

import (
	"fmt"
	"slices"

	"github.com/goccy/go-yaml/token"
)

// The parser's work grows with the square of a file's depth and of the keys in one mapping, and it copies
// a key for each value below it.
const (
	maxNesting = 100
	maxKeys    = 100_000
	maxKey     = 256 // octets
)

const tooDeep = "values are nested too deeply: no setting needs more than a few levels"

// A shape is what is open at a token.
type shape struct {
	brackets int
	prefixes int // the anchors and tags before one value
	blocks   []block
}

// A block is a mapping that is written without braces.
type block struct{ column, keys int }

// checkShape reports whether the tokens are fit for the parser.
func checkShape(tokens token.Tokens, problems *report) bool {
	var s shape
	for _, t := range tokens {
		if fault := s.take(t); fault != "" {
			problems.add(t.Position.Line, "%s", fault)
			return false
		}
	}
	return true
}

func (s *shape) take(t *token.Token) (fault string) {
	if t.Type == token.AnchorType || t.Type == token.TagType {
		s.prefixes++
	} else if t.PreviousType() != token.AnchorType {
		s.prefixes = 0
	}
	switch t.Type {
	case token.SequenceStartType, token.MappingStartType:
		s.brackets++
	case token.SequenceEndType, token.MappingEndType:
		s.brackets--
	case token.SequenceEntryType, token.MappingKeyType:
		if s.closeBeyond(t.Position.Column); t.Position.Column > 2*maxNesting {
			return tooDeep
		}
	case token.MappingValueType:
		fault = s.takeKey(t.Prev)
	}
	if max(s.brackets, s.prefixes, len(s.blocks)) > maxNesting {
		return tooDeep
	}
	return fault
}

func (s *shape) takeKey(key *token.Token) (fault string) {
	switch {
	case key != nil && key.Type != token.CommentType && len(key.Value) > maxKey:
		return fmt.Sprintf("a key has more than %d characters: put text that has a colon in quotes", maxKey)
	case key == nil || s.brackets > 0:
		return ""
	}
	column := key.Position.Column
	if s.closeBeyond(column); len(s.blocks) == 0 || s.blocks[len(s.blocks)-1].column < column {
		s.blocks = append(s.blocks, block{column: column})
	}
	innermost := &s.blocks[len(s.blocks)-1]
	if innermost.keys++; innermost.keys > maxKeys {
		return fmt.Sprintf("more than %d keys stand side by side: use fewer", maxKeys)
	}
	return ""
}

func (s *shape) closeBeyond(column int) {
	s.blocks = slices.DeleteFunc(s.blocks, func(b block) bool { return b.column > column })
}

package config

import (
	"errors"
	"regexp"
	"strings"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/parser"
	"github.com/goccy/go-yaml/token"
)

// parseYAML returns the file's one document, or nil if a problem leaves nothing to go on.
func parseYAML(raw []byte, problems *report) *node {
	lines := plainLines(raw, problems)
	if len(problems.problems) > 0 {
		return nil
	}
	body := parseDocument(lines, problems)
	if body == nil {
		return nil
	}
	b := builder{problems: problems, anchors: map[string]*node{}}
	root := b.build(body)
	if b.failed {
		return nil
	}
	return root
}

func parseDocument(lines []string, problems *report) ast.Node {
	tokens := lexer.Tokenize(maskColons(strings.Join(lines, "\n") + "\n"))
	if !checkShape(tokens, problems) {
		return nil
	}
	if second := secondDocument(tokens); second != nil {
		problems.add(second.Position.Line, "a second YAML document follows: remove the %q, or all from here on", second.Value)
		return nil
	}
	file, err := parser.Parse(tokens, 0, parser.AllowDuplicateMapKey())
	if err != nil {
		reportSyntax(err, lines, problems)
		return nil
	}
	for _, document := range file.Docs {
		if document.Body != nil && document.Body.Type() != ast.DirectiveType && document.Body.Type() != ast.NullType {
			return document.Body
		}
	}
	problems.add(1, "the file is empty: docs/configuration.md has an example to start from")
	return nil
}

// colonMask is a code point that Unicode keeps for a program's own use.
const colonMask = "\ufdd0"

// maskColons hides from the lexer each colon that YAML takes as plain text. In a list inside
// braces, as in {listen: [udp:127.0.0.1]}, the lexer would end a key there.
func maskColons(text string) string {
	var masked strings.Builder
	for i := range len(text) {
		inWord := text[i] == ':' && i+1 < len(text) && !strings.ContainsAny(text[i+1:i+2], " \t\n,[]{}")
		if afterJSONKey := i > 0 && strings.ContainsAny(text[i-1:i], `"']}`); inWord && !afterJSONKey {
			masked.WriteString(colonMask)
		} else {
			masked.WriteByte(text[i])
		}
	}
	return masked.String()
}

func unmask(text string) string { return strings.ReplaceAll(text, colonMask, ":") }

// secondDocument returns the marker that has content both before and after it.
func secondDocument(tokens token.Tokens) *token.Token {
	var marker *token.Token
	content, directiveLine := false, 0
	for _, t := range tokens {
		switch {
		case t.Type == token.DirectiveType:
			directiveLine = t.Position.Line
		case t.Type == token.CommentType || t.Position.Line == directiveLine:
		case t.Type == token.DocumentHeaderType || t.Type == token.DocumentEndType:
			if content {
				marker = t
			}
		case marker != nil:
			return marker
		default:
			content = true
		}
	}
	return nil
}

var bareIPv6 = regexp.MustCompile(`^[^"'#]*(::|\[[0-9A-Fa-f:]+\]:)`)

func reportSyntax(err error, lines []string, problems *report) {
	line, message := 1, err.Error()
	if syntax, ok := errors.AsType[yaml.Error](err); ok && syntax.GetToken() != nil {
		line, message = syntax.GetToken().Position.Line, syntax.GetMessage()
	}
	line = max(1, min(line, len(lines)))
	remedy := "check the indentation, brackets and quotes here, and that a space follows each key's colon"
	if bareIPv6.MatchString(lines[line-1]) {
		remedy = `put an IPv6 address in quotes, like "[::1]:2905"`
	}
	problems.add(line, "not valid YAML (%s): %s", strings.Join(strings.Fields(unmask(message)), " "), remedy)
}

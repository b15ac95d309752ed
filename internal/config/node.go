package config

import "github.com/goccy/go-yaml/ast"

// maxValues bounds a file with every alias written out.
const maxValues = 1_000_000

type kind uint8

const (
	null kind = iota
	scalar
	list
	mapping
)

// A node is a YAML value with its aliases and merges resolved. A scalar is only its text, since
// what YAML takes for a number is often a telephone number, whose + or 0 matters.
type node struct {
	kind    kind
	line    int
	text    string
	items   []*node
	entries []entry
	size    int // the values in it, with every alias written out
}

type entry struct {
	key   string
	line  int
	value *node
}

// A builder turns the parser's tree into nodes. An alias shares its anchor's node.
type builder struct {
	problems *report
	anchors  map[string]*node
	failed   bool
	full     bool // maxValues is passed
}

func (b *builder) fail(line int, format string, args ...any) *node {
	b.failed = true
	b.problems.add(line, format, args...)
	return &node{kind: mapping, line: line}
}

func (b *builder) build(from ast.Node) *node {
	if from == nil || from.GetToken() == nil || b.full {
		return &node{}
	}
	n := b.convert(from, from.GetToken().Position.Line)
	if n.size > maxValues && !b.full {
		b.full = true
		return b.fail(n.line, "with its aliases written out, this holds over %d values: use fewer", maxValues)
	}
	return n
}

func (b *builder) convert(from ast.Node, line int) *node {
	switch from := from.(type) {
	case *ast.NullNode:
		return &node{kind: null, line: line, size: 1}
	case *ast.MappingNode:
		return b.mapping(from.Values, line)
	case *ast.MappingKeyNode:
		return b.build(from.Value)
	case *ast.SequenceNode:
		n := &node{kind: list, line: line, size: 1}
		for _, value := range from.Values {
			item := b.build(value)
			n.items, n.size = append(n.items, item), min(n.size+item.size, maxValues+1)
		}
		return n
	case *ast.AnchorNode:
		n := b.build(from.Value)
		b.anchors[from.Name.GetToken().Value] = n
		return n
	case *ast.AliasNode:
		name := from.Value.GetToken().Value
		if n, ok := b.anchors[name]; ok {
			return n
		}
		return b.fail(line, "no anchor &%s ends before this alias: define it above, or put text that starts with * in quotes", printable(unmask(name)))
	case *ast.TagNode:
		if tag := from.Start.Value; tag != "!!str" && tag != "!!int" {
			return b.fail(line, "the tag %s has no meaning here: remove it", printable(unmask(tag)))
		}
		return b.build(from.Value)
	case *ast.LiteralNode:
		return newScalar(from.Value.Value, line)
	default:
		return newScalar(from.GetToken().Value, line)
	}
}

// newScalar counts a long text as several values, since it is read again for each alias.
func newScalar(masked string, line int) *node {
	const octetsPerValue = 64
	return &node{kind: scalar, line: line, text: unmask(masked), size: 1 + len(masked)/octetsPerValue}
}

func (b *builder) mapping(pairs []*ast.MappingValueNode, line int) *node {
	n := &node{kind: mapping, line: line, size: 1}
	lines := map[string]int{}
	var merged []*node
	for _, pair := range pairs {
		key, value := b.build(pair.Key), b.build(pair.Value)
		if n.size += value.size; n.size > maxValues || b.full {
			return n
		}
		switch first, seen := lines[key.text]; {
		case pair.Key.IsMergeKey():
			merged = append(merged, value.asList()...)
		case seen:
			b.problems.add(key.line, "%s: is already set on line %d: keep one of the two", printable(key.text), first)
		default:
			lines[key.text] = key.line
			n.entries = append(n.entries, entry{key.text, key.line, value})
		}
	}
	b.merge(n, merged, lines)
	return n
}

// merge adds the keys that n lacks. Of several sources, the first that has a key gives it.
func (b *builder) merge(n *node, sources []*node, lines map[string]int) {
	for _, source := range sources {
		if source.kind != mapping && !b.full {
			b.fail(n.line, "<<: can merge only keys with values: give it an alias of those, like *defaults")
		}
		for _, e := range source.entries {
			if _, seen := lines[e.key]; !seen {
				lines[e.key] = e.line
				n.entries = append(n.entries, e)
			}
		}
	}
}

// asList lets a single value stand for a list of one.
func (n *node) asList() []*node {
	if n.kind == list || n.kind == null {
		return n.items
	}
	return []*node{n}
}

package secrets

import (
	"math"
	"strconv"
	"strings"
)

// maxDepth bounds the nesting of JSON and YAML, and with it all recursion here.
const maxDepth = 100

type nodeKind int

const (
	nullNode nodeKind = iota
	stringNode
	literalNode // A number or a boolean.
	listNode
	objectNode
)

// node is a JSON or YAML value as Python holds it: objects keep their order, and
// whole numbers their digits. The zero node is null.
type node struct {
	kind    nodeKind
	text    string   // A string's content, or a literal as it was written.
	literal string   // A literal as Python writes it in JSON.
	members []member // Those of a list have no names.
}

type member struct {
	name  string
	line  int
	value node
}

func stringOf(text string) node { return node{kind: stringNode, text: text} }

func literalOf(written, literal string) node {
	return node{kind: literalNode, text: written, literal: literal}
}

// objectOf treats a repeated name as a Python dict does: it keeps its first
// place and takes its last value.
func objectOf(members []member) node {
	object := node{kind: objectNode}
	places := make(map[string]int, len(members))
	for _, m := range members {
		if place, repeated := places[m.name]; repeated {
			object.members[place] = m
			continue
		}
		places[m.name] = len(object.members)
		object.members = append(object.members, m)
	}
	return object
}

// add appends a member to an object that has none of that name.
func (n *node) add(name string, value node) {
	n.members = append(n.members, member{name: name, value: value})
}

// addText is add for a string that is left out if it is empty.
func (n *node) addText(name, text string) {
	if text != "" {
		n.add(name, stringOf(text))
	}
}

// field returns an object's member, or null.
func (n node) field(name string) (value node, found bool) {
	for _, m := range n.members {
		if m.name == name {
			return m.value, true
		}
	}
	return node{}, false
}

func (n node) isContainer() bool { return n.kind == listNode || n.kind == objectNode }

// isEmpty reports whether the node is null, "", [] or {}.
func (n node) isEmpty() bool { return n.text == "" && len(n.members) == 0 }

// floatLiteral spells a number as Python's json module does.
func floatLiteral(number float64) string {
	switch size := math.Abs(number); {
	case math.IsNaN(number):
		return "NaN"
	case math.IsInf(number, 1):
		return "Infinity"
	case math.IsInf(number, -1):
		return "-Infinity"
	case size != 0 && (size < 1e-4 || size >= 1e16):
		return strconv.FormatFloat(number, 'e', -1, 64)
	}
	text := strconv.FormatFloat(number, 'f', -1, 64)
	if !strings.Contains(text, ".") {
		text += ".0"
	}
	return text
}

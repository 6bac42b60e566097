package secrets

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

var yamlErrorLine = regexp.MustCompile(`^yaml: line (\d+):`)

// parseYAML reads one document. Input without one is null.
func parseYAML(text string) (node, error) {
	decoder := yaml.NewDecoder(strings.NewReader(text))
	var document, next yaml.Node
	if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
		return node{}, nil
	} else if err != nil {
		return node{}, yamlError(err)
	}
	if err := decoder.Decode(&next); err == nil {
		return node{}, fmt.Errorf("line %d begins a second YAML document; put everything in one", next.Line)
	} else if !errors.Is(err, io.EOF) {
		return node{}, yamlError(err)
	}
	r := yamlReader{allowance: nodeCost*len(text) + 4*maxValueBytes}
	return r.value(document.Content[0], 0)
}

// yamlError keeps only the line of the parser's error, which quotes a password
// that begins with * as an unknown anchor.
func yamlError(err error) error {
	const advice = "check the indentation, and quote values that begin with punctuation or have a colon"
	if match := yamlErrorLine.FindStringSubmatch(err.Error()); match != nil {
		return fmt.Errorf("the YAML is not valid near line %s: %s", match[1], advice)
	}
	return errors.New("the YAML is not valid: " + advice)
}

// nodeCost is what a value takes from the allowance besides its text.
const nodeCost = 8

type yamlReader struct {
	// allowance is about how many more bytes may come out. Aliases of aliases
	// could otherwise make a small file fill the memory.
	allowance int
}

func (r *yamlReader) value(source *yaml.Node, depth int) (node, error) {
	if r.allowance -= nodeCost + len(source.Value); r.allowance < 0 || depth > maxDepth {
		return node{}, fmt.Errorf("line %d is nested too deeply, or repeated too often by aliases", source.Line)
	}
	switch source.Kind {
	case yaml.AliasNode:
		return r.value(source.Alias, depth+1)
	case yaml.MappingNode:
		return r.object(source, depth)
	case yaml.SequenceNode:
		list := node{kind: listNode}
		for _, item := range source.Content {
			value, err := r.value(item, depth+1)
			if err != nil {
				return node{}, err
			}
			list.add("", value)
		}
		return list, nil
	default:
		return yamlScalar(source)
	}
}

func (r *yamlReader) object(source *yaml.Node, depth int) (node, error) {
	var inherited, own []member
	for pair := range slices.Chunk(source.Content, 2) {
		key := pair[0]
		if key.Kind != yaml.ScalarNode {
			return node{}, fmt.Errorf("line %d has a key that is not text; quote a value that begins with {", key.Line)
		}
		r.allowance -= len(key.Value)
		value, err := r.value(pair[1], depth+1)
		if err != nil {
			return node{}, err
		}
		if key.Tag != "!!merge" {
			own = append(own, member{key.Value, key.Line, value})
			continue
		}
		parents := []member{{value: value}}
		if value.kind == listNode {
			parents = value.members
		}
		for _, parent := range slices.Backward(parents) { // The first parent wins, so it goes last.
			if parent.value.kind != objectNode {
				return node{}, fmt.Errorf("line %d merges something that is not a mapping", key.Line)
			}
			inherited = append(inherited, parent.value.members...)
		}
	}
	return objectOf(append(inherited, own...)), nil
}

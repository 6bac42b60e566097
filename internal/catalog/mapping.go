package catalog

import (
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// mapping is the members of a mapping node. Of two with one key the first counts.
type mapping []member

type member struct{ key, value *yaml.Node }

// value returns the value of a key, which may be a null, or nil if it is absent.
func (m mapping) value(key string) *yaml.Node {
	for _, member := range m {
		if member.key.Value == key {
			return member.value
		}
	}
	return nil
}

// given is value for a key where null is the same as absent.
func (m mapping) given(key string) *yaml.Node {
	if node := m.value(key); node != nil && !isNull(node) {
		return node
	}
	return nil
}

// mapping returns the node's own members, then those that it merges in with <<.
// That order is YAML's precedence.
func (r reader) mapping(node *yaml.Node) (mapping, bool) {
	if !r.expect(node.Kind == yaml.MappingNode, node, "a mapping of keys to values") {
		return nil, false
	}
	return r.appendMembers(make(mapping, 0, len(node.Content)/2), node), true
}

func (r reader) appendMembers(members mapping, node *yaml.Node) mapping {
	var merged []*yaml.Node
	lines := map[string]int{}
	for pair := range slices.Chunk(node.Content, 2) {
		key, value := pair[0], pair[1]
		if !r.at("a key").expect(isText(key), key, "text") {
			continue
		}
		if line, repeated := lines[key.Value]; repeated {
			r.fail(key, "the key %s is also on line %d; keep one", quote(key.Value), line)
			continue
		}
		lines[key.Value] = key.Line
		switch {
		case key.Tag != mergeTag:
			members = append(members, member{key, value})
		case value.Kind == yaml.SequenceNode:
			merged = value.Content
		default:
			merged = []*yaml.Node{value}
		}
	}
	for _, source := range merged {
		if r.at("what << merges").expect(source.Kind == yaml.MappingNode, source, "a mapping") {
			members = r.appendMembers(members, source)
		}
	}
	return members
}

// refuseUnknown reports each key that is not a known one.
func (r reader) refuseUnknown(members mapping, known ...string) {
	for _, member := range members {
		key := member.key.Value
		if slices.Contains(known, key) {
			continue
		}
		if meant, found := suggest(key, known); found {
			r.fail(member.key, "unknown key %s; did you mean %q?", quote(key), meant)
		} else {
			r.fail(member.key, "unknown key %s; the keys here are %s", quote(key), strings.Join(known, ", "))
		}
	}
}

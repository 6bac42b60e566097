package catalog

import (
	"go.yaml.in/yaml/v3"
)

const (
	// maxNesting leaves room for the deepest condition, whose every level is a
	// mapping and a list, and for merges around it.
	maxNesting = 4 * maxConditionDepth

	// nodeCost is what a node counts for, beside its text. It holds what aliases
	// may add to a file, which is MaxBytes, to about two million nodes.
	nodeCost = 32
)

// extent is how much there is to read under a node, with its aliases written out.
type extent struct{ size, depth int }

type resolver struct {
	anchored map[*yaml.Node]extent // Those that have been walked to their end.
	added    int
}

// resolveAliases replaces each alias with what it stands for. The subtrees are
// shared and each is measured once, so refusing a bomb costs no more than its text.
func resolveAliases(root *yaml.Node) error {
	r := resolver{anchored: map[*yaml.Node]extent{}}
	_, err := r.walk(root, 1)
	return err
}

func (r *resolver) walk(node *yaml.Node, level int) (extent, error) {
	if node.Kind == yaml.AliasNode {
		return r.replace(node, level)
	}
	if level > maxNesting {
		return extent{}, tooDeep(node.Line)
	}
	whole := extent{size: nodeCost + len(node.Value)}
	for _, child := range node.Content {
		part, err := r.walk(child, level+1)
		if err != nil {
			return extent{}, err
		}
		whole.size += part.size
		whole.depth = max(whole.depth, part.depth+1)
	}
	if node.Anchor != "" {
		r.anchored[node] = whole
	}
	return whole, nil
}

func (r *resolver) replace(alias *yaml.Node, level int) (extent, error) {
	line := alias.Line
	target, walked := r.anchored[alias.Alias]
	r.added += target.size
	switch {
	case !walked:
		return extent{}, refusal(ErrInvalid, line, "the alias %s is inside the value that it stands for; write the value out", quote(alias.Value))
	case r.added > MaxBytes:
		return extent{}, refusal(ErrInvalid, line, "aliases make the catalog too large; use fewer, or split it into several files")
	case level+target.depth > maxNesting:
		return extent{}, tooDeep(line)
	}
	*alias = *alias.Alias
	alias.Line = line // An entry is where it is used, not where it was defined.
	return target, nil
}

func tooDeep(line int) error {
	return refusal(ErrInvalid, line, "the catalog is nested too deeply; flatten it, keeping each condition to %d levels", maxConditionDepth)
}

package catalog

import (
	"slices"

	"go.yaml.in/yaml/v3"
)

// section is one section of a file.
type section struct {
	key   string
	names []string
	// controls are the access_control of those entries that have one.
	controls []accessControl
	apply    func(*draft)
}

// entry is what a file says about one item.
type entry[T any] struct {
	name    string
	line    int
	edits   []edit[T]
	control *accessControl
}

func (k *kind[T]) readSection(r reader, node *yaml.Node) section {
	keys := []string{k.nameKey}
	for _, field := range k.fields {
		if field.read != nil {
			keys = append(keys, field.key)
		}
	}
	keys = append(keys, k.otherKeys...)
	nodes, _ := r.at(k.section).sequence(node)
	var entries []entry[T]
	seen := map[string]entry[T]{}
	for _, node := range nodes {
		entry, named := k.readEntry(r, node, keys)
		switch first, repeated := seen[k.identity(entry.name)]; {
		case !named:
		case !repeated:
			seen[k.identity(entry.name)] = entry
			entries = append(entries, entry)
		case first.name == entry.name:
			r.fail(node, "%s is also on line %d; keep one entry", k.label(entry.name), first.line)
		default:
			r.fail(node, "%s differs only in case from %s on line %d; choose another name", k.label(entry.name), k.label(first.name), first.line)
		}
	}
	return k.newSection(entries)
}

func (k *kind[T]) newSection(entries []entry[T]) section {
	s := section{key: k.section, names: make([]string, len(entries)), apply: func(d *draft) { k.apply(d, entries) }}
	for i, entry := range entries {
		s.names[i] = entry.name
		if entry.control != nil {
			s.controls = append(s.controls, *entry.control)
		}
	}
	return s
}

// readEntry reads all of an entry even if it has no name, to find every mistake.
func (k *kind[T]) readEntry(r reader, node *yaml.Node, keys []string) (e entry[T], named bool) {
	members, sound := r.at("an entry of " + k.section).mapping(node)
	if !sound {
		return e, false
	}
	e.line = node.Line
	if name := members.given(k.nameKey); name == nil {
		r.fail(node, "a %s needs a %s", k.noun, k.nameKey)
	} else if e.name, named = r.at(k.nameKey).text(name); named {
		if err := k.checkName(e.name); err != nil {
			r.fail(name, "%v", err)
		}
		r = r.about(k.label(e.name))
	}
	r.refuseUnknown(members, keys...)
	blank := k.blank(e.name)
	for _, field := range k.fields {
		if value := members.value(field.key); value != nil && field.read != nil {
			e.edits = append(e.edits, field.read(r, value, &blank))
		}
	}
	if node := members.given(accessControlKey); node != nil && slices.Contains(k.otherKeys, accessControlKey) {
		e.control = r.accessControl(e.name, node)
	}
	return e, named
}

func (k *kind[T]) apply(d *draft, entries []entry[T]) {
	table := k.in(d)
	for _, entry := range entries {
		d.lines[k.refer(entry.name)] = entry.line
		item := table.ensure(entry.name)
		for _, edit := range entry.edits {
			edit(item)
		}
	}
	if d.options.Prune {
		table.deleteFunc(func(item T) bool {
			return d.line(k, k.name(item)) == noLine && (k.foreign == nil || !k.foreign(item))
		})
	}
}

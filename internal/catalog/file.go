package catalog

import (
	"go.yaml.in/yaml/v3"

	"github.com/plenum-dispatch/plenum/router"
)

// MaxBytes is the size of the largest catalog file.
const MaxBytes = 64 << 20

// File is a parsed catalog file: edits that can be applied to any catalog, any
// number of times and concurrently.
type File struct {
	sections []section
}

// section makes the edits of one section of a file.
type section func(*draft)

// Options say how far [File.Apply] may go.
type Options struct {
	// Prune deletes what the file does not list, in the sections that it has.
	Prune bool
	// AllowMove lets a Dag change teams, alone or with its bundle.
	AllowMove bool
	// Owned keeps Prune from deleting a team that owns things outside the catalog.
	Owned Owned
}

// Parse reads a catalog file, in YAML or JSON and in any Unicode encoding. Its
// error lists every mistake that it finds, each with its line. Those that take a
// catalog to see, such as a team that does not exist, are left to [File.Apply].
func Parse(data []byte) (*File, error) {
	root, err := parseDocument(data)
	if err != nil {
		return nil, err
	}
	file := &File{}
	if isNull(root) {
		return file, nil
	}
	keys := make([]string, len(kinds))
	for i, kind := range kinds {
		keys[i] = kind.sectionKey()
	}
	r := reader{problems: &problems{}, key: "a catalog"}
	sections, _ := r.mapping(root)
	r.refuseUnknown(sections, keys...)
	for _, kind := range kinds {
		// A bare "dags:" is too easy to write by accident to mean "prune them all".
		if node := sections.given(kind.sectionKey()); node != nil {
			file.sections = append(file.sections, kind.readSection(r, node))
		}
	}
	if err := r.problems.err(); err != nil {
		return nil, err
	}
	return file, nil
}

// Apply returns current with the whole file applied, or an error. An entry
// changes only the fields that it names, and null resets one.
func (f *File) Apply(current router.Catalog, options Options) (router.Catalog, error) {
	d := newDraft(current, options)
	for _, apply := range f.sections {
		apply(d)
	}
	return d.finish()
}

// entry is what a file says about one item.
type entry[T any] struct {
	name  string
	line  int
	edits []edit[T]
}

func (k *kind[T]) readSection(r reader, node *yaml.Node) section {
	keys := []string{k.nameKey}
	for _, field := range k.fields {
		keys = append(keys, field.key)
	}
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
	return func(d *draft) { k.apply(d, entries) }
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
		if value := members.value(field.key); value != nil {
			e.edits = append(e.edits, field.read(r, value, &blank))
		}
	}
	return e, named
}

func (k *kind[T]) apply(d *draft, entries []entry[T]) {
	table := k.in(d)
	for _, entry := range entries {
		d.lines[reference{k, entry.name}] = entry.line
		item := table.ensure(entry.name)
		for _, edit := range entry.edits {
			edit(item)
		}
	}
	if d.options.Prune {
		table.deleteFunc(func(name string) bool { return d.line(k, name) == noLine })
	}
}

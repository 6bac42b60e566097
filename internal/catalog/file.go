package catalog

import "slices"

// MaxBytes is the size of the largest catalog file.
const MaxBytes = 64 << 20

// File is a parsed catalog file: edits that can be applied to any catalog, any
// number of times and concurrently.
type File struct {
	sections []section
}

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
	var keys []string
	for _, kind := range kinds {
		if key := kind.sectionKey(); key != "" {
			keys = append(keys, key)
		}
	}
	r := reader{problems: &problems{}, key: "a catalog"}
	sections, _ := r.mapping(root)
	r.refuseUnknown(sections, keys...)
	for _, kind := range kinds {
		// A bare "dags:" is too easy to write by accident to mean "prune them all".
		if node := sections.given(kind.sectionKey()); node != nil && kind.sectionKey() != "" {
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
func (f *File) Apply(current State, options Options) (State, error) {
	d := newDraft(current, options)
	var controls []accessControl
	for _, section := range f.sections {
		section.apply(d)
		controls = append(controls, section.controls...)
	}
	d.applyAccessControls(controls) // Last, since they may name the file's own roles, and overrule them.
	return d.finish()
}

// Names returns the entries of a section in the file's order, and whether the
// file has that section. A binding's name is its Key.
func (f *File) Names(section string) (names []string, present bool) {
	for _, candidate := range f.sections {
		if candidate.key == section {
			return slices.Clone(candidate.names), true
		}
	}
	return nil, false
}

// SetsAccessControl reports whether any Dag has an access_control that is not
// null, and so whether the file can change roles without naming them.
func (f *File) SetsAccessControl() bool {
	return slices.ContainsFunc(f.sections, func(s section) bool { return len(s.controls) > 0 })
}

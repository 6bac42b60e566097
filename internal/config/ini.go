package config

import (
	"maps"
	"slices"
	"strconv"
)

// defaultHeader is the section whose keys every other section inherits.
const defaultHeader = "DEFAULT"

// iniFile is a file in the dialect of Python's configparser. Headers and keys
// keep their case, since Airflow's parser does.
type iniFile struct {
	path     string
	sections map[string]iniSection
	problems Problems // Mistakes of syntax. The rest of the file is still read.
}

type iniSection struct {
	line   int
	values map[string]iniValue
}

type iniValue struct {
	line int
	text string // Before interpolation.
}

// at names a line for a [Problem] or an [Entry].
func (f *iniFile) at(line int) string { return f.path + ":" + strconv.Itoa(line) }

// lookup finds a key in a section or, if the section exists, in [DEFAULT].
func (f *iniFile) lookup(header, key string) (iniValue, bool) {
	section, exists := f.sections[header]
	value, found := section.values[key]
	if exists && !found {
		value, found = f.sections[defaultHeader].values[key]
	}
	return value, found
}

// keys returns the keys that lookup finds in a section, some perhaps twice.
func (f *iniFile) keys(header string) []string {
	own := slices.Collect(maps.Keys(f.sections[header].values))
	return slices.AppendSeq(own, maps.Keys(f.sections[defaultHeader].values))
}

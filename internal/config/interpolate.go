package config

import (
	"regexp"
	"strings"
)

// Values that refer to each other can grow without end. These bound the work.
const (
	maxReferences = 1000
	maxValueBytes = maxFileBytes
)

var referencePattern = regexp.MustCompile(`^\(([^)]+)\)s`)

// interpolate does what Python does to a value as it is read: %% becomes %, and
// %(key)s becomes the value of that key in the same section.
func (f *iniFile) interpolate(header, text string) (string, error) {
	in := interpolation{file: f, header: header}
	if err := in.write(text); err != nil {
		return "", err
	}
	return in.result.String(), nil
}

type interpolation struct {
	file       *iniFile
	header     string
	references int
	result     strings.Builder
}

func (in *interpolation) write(text string) error {
	for {
		literal, rest, found := strings.Cut(text, "%")
		in.result.WriteString(literal)
		if !found {
			return nil
		}
		if strings.HasPrefix(rest, "%") {
			in.result.WriteByte('%')
			text = rest[1:]
			continue
		}
		reference := referencePattern.FindStringSubmatch(rest)
		if reference == nil {
			return mistake{"the value has a lone %", "write %% for a percent sign"}
		}
		if err := in.writeKey(reference[1]); err != nil {
			return err
		}
		text = rest[len(reference[0]):]
	}
}

func (in *interpolation) writeKey(key string) error {
	value, found := in.file.lookup(in.header, key)
	if !found {
		return mistake{"the value has a %(key)s that names no key of its section", "write %% for a percent sign, or set that key"}
	}
	in.references++
	if in.references > maxReferences || in.result.Len() > maxValueBytes {
		return mistake{"the value's %(key)s references never end", "remove the one that leads back to itself"}
	}
	return in.write(value.text)
}

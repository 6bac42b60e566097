package secrets

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/plenum-dispatch/plenum/internal/textfile"
)

// The formats of a file.
const (
	jsonFormat = "json"
	yamlFormat = "yaml"
	envFormat  = "env"
)

var (
	plainKey    = regexp.MustCompile(`^[\w.-]{1,80}$`)
	yamlKeyLine = regexp.MustCompile(`^(?:["'?]|[^=]*:(?:\s|$))`)
)

// document is a file's keys and values, and the mistakes found in it so far.
type document struct {
	name, format string
	members      []member
	mistakes     []mistake
}

type mistake struct {
	line int
	err  error
}

// parseDocument fails only for a mistake that hides the rest of the file.
func parseDocument(name string, data []byte) (*document, error) {
	d := &document{name: name}
	if name == "" || name == "-" {
		d.name = "standard input"
	}
	text, err := textfile.DecodeCommented(data, "#")
	if err == nil {
		d.format = formatOf(name, string(text))
		err = d.parse(string(text))
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", d.name, err)
	}
	return d, nil
}

func formatOf(name, text string) string {
	switch extension := strings.ToLower(strings.TrimPrefix(filepath.Ext(name), ".")); extension {
	case jsonFormat, yamlFormat, envFormat:
		return extension
	case "yml":
		return yamlFormat
	}
	for line := range strings.Lines(text) {
		switch line = strings.TrimSpace(line); {
		case line == "" || line[0] == '#':
		case line[0] == '{' || line[0] == '[':
			return jsonFormat
		case yamlKeyLine.MatchString(line) || !strings.Contains(line, "="):
			return yamlFormat
		default:
			return envFormat
		}
	}
	return envFormat // The only format that may be empty.
}

func (d *document) parse(text string) error {
	if d.format == envFormat {
		d.parseEnv(text)
		return nil
	}
	if strings.TrimSpace(text) == "" {
		return errors.New("the file is empty; write {} for no entries")
	}
	parse := parseJSON
	if d.format == yamlFormat {
		parse = parseYAML
	}
	root, err := parse(text)
	if err == nil && root.kind != objectNode {
		return errors.New("the file is not an object of keys and their values")
	}
	d.members = root.members
	return err
}

// parseEnv reads KEY=VALUE lines. As in Airflow, quotes and spaces are part of them.
func (d *document) parseEnv(text string) {
	firstLines := map[string]int{}
	for i, line := range strings.Split(text, "\n") {
		key, value, hasEquals := strings.Cut(line, "=")
		m := member{key, i + 1, stringOf(value)}
		switch trimmed := strings.TrimSpace(line); {
		case trimmed == "" || trimmed[0] == '#':
		case !hasEquals:
			d.refuse(m, errors.New("the line has no =; write KEY=VALUE on one line"))
		case key == "" || value == "":
			d.refuse(m, errors.New("the key or the value is empty"))
		case firstLines[key] != 0:
			d.refuse(m, fmt.Errorf("the key repeats that of line %d", firstLines[key]))
		default:
			firstLines[key] = m.line
			d.members = append(d.members, m)
		}
	}
}

// refuse notes a mistake for each error that err joins.
func (d *document) refuse(m member, err error) {
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		for _, part := range joined.Unwrap() {
			d.refuse(m, part)
		}
		return
	}
	// What passes for a key may be a piece of a value: in a .env file, any line of
	// a private key that was pasted in.
	if d.format != envFormat && plainKey.MatchString(m.name) {
		err = fmt.Errorf("%s: %w", m.name, err)
	}
	d.mistakes = append(d.mistakes, mistake{m.line, err})
}

// err returns the mistakes, a line each, in the order of the file.
func (d *document) err() error {
	slices.SortStableFunc(d.mistakes, func(a, b mistake) int { return cmp.Compare(a.line, b.line) })
	var errs []error
	for _, m := range d.mistakes {
		errs = append(errs, fmt.Errorf("%s:%d: %w", d.name, m.line, m.err))
	}
	return errors.Join(errs...)
}

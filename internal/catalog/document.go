package catalog

import (
	"bytes"
	"errors"
	"io"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"

	"github.com/plenum-dispatch/plenum/internal/textfile"
)

var (
	// A quoted first key tells JSON from YAML's flow style, as people write them.
	jsonStart = regexp.MustCompile(`^\s*(\[\s*)?\{\s*"`)

	yamlError     = regexp.MustCompile(`(?s)^(?:yaml: )?(?:line (\d+): )?(.*)$`)
	unknownAnchor = regexp.MustCompile(`^unknown anchor '(.*)' referenced$`)
	// The library counts lines from 0 for these, and from 1 for the rest.
	grammarError = regexp.MustCompile(`^did not find expected (key|node content|'-' indicator|',' or|<document start>)`)
)

// parseDocument returns the tree of a file, without aliases and of a sane size.
func parseDocument(data []byte) (*yaml.Node, error) {
	if len(data) > MaxBytes {
		return nil, refusal(ErrInvalid, noLine, "the catalog is too large: the limit is %d MiB; split it into several files", MaxBytes>>20)
	}
	text, err := textfile.DecodeCommented(data, "#")
	if err != nil {
		return nil, refusal(ErrInvalid, noLine, "%v", err)
	}
	root, jsonErr := parseJSON(text)
	if jsonErr != nil {
		if root, err = parseYAML(text); err != nil {
			if jsonStart.Match(text) {
				return nil, jsonErr
			}
			return nil, err
		}
	}
	if err := resolveAliases(root); err != nil {
		return nil, err
	}
	return root, nil
}

// parseYAML returns the one document that is not empty, or a null.
func parseYAML(text []byte) (*yaml.Node, error) {
	root := &yaml.Node{Kind: yaml.ScalarNode, Tag: nullTag}
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	for {
		var document yaml.Node
		switch err := decoder.Decode(&document); {
		case errors.Is(err, io.EOF):
			return root, nil
		case err != nil:
			return nil, explainYAML(err, text)
		case isNull(document.Content[0]):
		case isNull(root):
			root = document.Content[0]
		default:
			return nil, refusal(ErrInvalid, document.Line, "a second YAML document begins here; merge the two, or apply each from its own file")
		}
	}
}

// explainYAML gives a syntax error its line and its mend. The library has only
// text to offer, in which the line may be missing or off by one.
func explainYAML(err error, text []byte) error {
	parts := yamlError.FindStringSubmatch(err.Error())
	line, _ := strconv.Atoi(parts[1]) // 0 if there is none.
	cause, mend := parts[2], "check the indentation, brackets and quotes from here on"
	switch anchor := unknownAnchor.FindStringSubmatch(cause); {
	case anchor != nil:
		line = lineAt(text, bytes.Index(text, []byte("*"+anchor[1])))
		cause, mend = "no anchor is named "+quote(anchor[1]), "define it above with &, or quote text that begins with *"
	case strings.Contains(cause, "control characters"):
		line = lineAt(text, bytes.IndexFunc(text, func(r rune) bool { return unicode.IsControl(r) && r != '\n' && r != '\t' }))
		mend = "remove the character"
	case strings.Contains(cause, "max depth"):
		return tooDeep(max(line, 1))
	case strings.Contains(cause, "cannot start any token"), strings.Contains(cause, "tab character"):
		mend = "indent with spaces, not tabs, and quote text that begins with @, ` or %"
	case grammarError.MatchString(cause):
		line++
	}
	return refusal(ErrInvalid, max(line, 1), "not valid YAML: %s; %s", cause, mend)
}

func lineAt(text []byte, offset int) int {
	return 1 + bytes.Count(text[:min(max(offset, 0), len(text))], []byte("\n"))
}

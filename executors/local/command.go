//go:build unix

package local

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os/exec"
	"path/filepath"
	"strings"
	"unicode"
)

// command is a program and its arguments. The arguments may hold credentials,
// so a command prints as its program alone.
type command []string

// parseCommand reads a payload. Its errors leave out the JSON parser's own,
// which quote their input.
func parseCommand(payload json.RawMessage) (command, error) {
	var fields map[string]json.RawMessage
	var words []any
	switch {
	case len(payload) == 0:
		return nil, payloadError("the task has no payload")
	case json.Unmarshal(payload, &fields) != nil:
		return nil, payloadError("the payload is not a JSON object")
	case fields["command"] == nil:
		return nil, payloadError("the payload has no command")
	case json.Unmarshal(fields["command"], &words) != nil:
		return nil, payloadError("the payload's command is not an array of strings")
	case len(words) == 0 || words[0] == "":
		return nil, payloadError("the payload's command names no program")
	}
	parsed := make(command, len(words))
	for i, word := range words {
		text, isText := word.(string)
		if !isText {
			return nil, payloadError(fmt.Sprintf("command[%d] in the payload is not a string", i))
		}
		if strings.ContainsRune(text, 0) {
			return nil, fmt.Errorf("command[%d] in the payload contains NUL, which no program can be given", i)
		}
		parsed[i] = text
	}
	return parsed, nil
}

func payloadError(problem string) error {
	return fmt.Errorf(`%s: this worker runs {"command": ["program", "argument", …]}`, problem)
}

// String quotes the program's name. A shell's line may have been put in its
// place by mistake, so the name stops where arguments or a value would start.
func (c command) String() string {
	const most = 100
	name := c[0]
	if end := strings.IndexFunc(name, isShellSeparator); end >= 0 {
		name = name[:end+1] + "…"
	}
	if characters := []rune(name); len(characters) > most {
		name = "…" + string(characters[len(characters)-most:])
	}
	return fmt.Sprintf("%q", name)
}

func isShellSeparator(r rune) bool { return r == '=' || unicode.IsSpace(r) }

// find returns the program's file. It is [exec.LookPath] on the task's PATH,
// which need not be that of this process.
func (c command) find(searchPath string) (string, error) {
	if strings.Contains(c[0], "/") {
		return c[0], nil
	}
	for _, directory := range filepath.SplitList(searchPath) {
		// A relative entry would run whatever lies in the working directory.
		if !filepath.IsAbs(directory) {
			continue
		}
		if path, err := exec.LookPath(filepath.Join(directory, c[0])); err == nil {
			return path, nil
		}
	}
	return "", fmt.Errorf("the program %s was not found on the worker's PATH%s", c, c.hint())
}

// startError says why the program did not start, without the system's own
// quotation of its name.
func (c command) startError(err error) error {
	failed, isProgram := err.(*fs.PathError) //nolint:errorlint // Wrapped, it is about some other file.
	switch {
	case !isProgram:
		return fmt.Errorf("cannot start %s: %w", c, err)
	case errors.Is(failed, fs.ErrNotExist):
		return fmt.Errorf("the program %s was not found, or its interpreter was not%s", c, c.hint())
	}
	return fmt.Errorf("cannot start %s: %w", c, failed.Err)
}

func (c command) hint() string {
	if !strings.ContainsFunc(c[0], isShellSeparator) {
		return ""
	}
	return ": no shell reads the command, so give the program and each argument as separate strings"
}

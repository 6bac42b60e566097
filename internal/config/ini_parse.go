package config

import (
	"fmt"
	"strings"
	"unicode"
)

// maxSyntaxProblems is where a file stops being an INI file with mistakes, and
// is more likely some other file.
const maxSyntaxProblems = 50

// iniParser reads a file a line at a time. Its messages never quote a line that
// it does not understand, since that may be the second half of a secret.
type iniParser struct {
	file   *iniFile
	number int

	header  string
	section map[string]iniValue // Nil before the first header.

	// The value being read, which the next lines may continue.
	key     string
	keyLine int
	indent  int
	lines   []string
}

func parseINI(path, text string) *iniFile {
	p := iniParser{file: &iniFile{path: path, sections: map[string]iniSection{}}}
	for line := range strings.Lines(text) {
		p.number++
		if len(p.file.problems) >= maxSyntaxProblems {
			p.refuse("there are too many mistakes to read further", "check that this is an airflow.cfg")
			break
		}
		p.readLine(line)
	}
	p.endValue()
	return p.file
}

func (p *iniParser) readLine(line string) {
	text := strings.TrimSpace(line)
	indent := len(line) - len(strings.TrimLeftFunc(line, unicode.IsSpace))
	switch {
	case strings.HasPrefix(text, "#"), strings.HasPrefix(text, ";"):
	case p.lines != nil && (text == "" || indent > p.indent || p.closesJSON(text)):
		p.lines = append(p.lines, text)
	case text == "":
	case text[0] == '[' && strings.LastIndexByte(text, ']') > 1:
		p.endValue()
		p.beginSection(text[1:strings.LastIndexByte(text, ']')])
	default:
		p.endValue()
		p.indent = indent
		p.beginValue(text)
	}
}

// closesJSON reports whether text is only the closing brackets of the value
// being read. Python wants those indented too, but Airflow's manual prints
// dag_bundle_config_list with its last bracket in the margin, and people copy it.
func (p *iniParser) closesJSON(text string) bool {
	opening := p.lines[0]
	if opening == "" && len(p.lines) > 1 {
		opening = p.lines[1]
	}
	return strings.IndexAny(opening, "[{") == 0 && strings.Trim(text, "]} ") == ""
}

func (p *iniParser) beginSection(header string) {
	section, exists := p.file.sections[header]
	if !exists {
		section = iniSection{line: p.number, values: map[string]iniValue{}}
		p.file.sections[header] = section
	} else if header != defaultHeader {
		p.refuse(fmt.Sprintf("the section [%s] is already on line %d", header, section.line), "merge the two sections")
	}
	p.header, p.section = header, section.values
}

func (p *iniParser) beginValue(text string) {
	delimiter := strings.IndexAny(text, "=:")
	switch {
	case text[0] == '[' && !strings.Contains(text, "]"):
		p.refuse("a section header lacks its closing bracket", "end it with ], or indent the line if it continues a value")
		p.header, p.section = "", map[string]iniValue{} // Its keys are not the last section's.
		return
	case delimiter <= 0:
		p.refuse("the line is neither a [section] nor a key = value", "indent it if it continues a value, or begin it with # if it is a comment")
		return
	case p.section == nil:
		p.refuse("a key comes before any section", "put a header such as [core] or [plenum] above it")
		p.section = map[string]iniValue{} // One report covers the keys that follow.
	}
	p.key, p.keyLine = strings.TrimSpace(text[:delimiter]), p.number
	p.lines = []string{strings.TrimSpace(text[delimiter+1:])}
	if first, exists := p.section[p.key]; exists {
		p.refuse(fmt.Sprintf("[%s] %s is already set on line %d", p.header, p.key, first.line), "remove one of the two")
	}
}

func (p *iniParser) endValue() {
	if _, isDuplicate := p.section[p.key]; p.lines != nil && !isDuplicate {
		text := strings.TrimRight(strings.Join(p.lines, "\n"), "\n")
		p.section[p.key] = iniValue{line: p.keyLine, text: text}
	}
	p.lines = nil
}

func (p *iniParser) refuse(what, fix string) {
	p.file.problems.refuse(p.file.at(p.number), what, fix)
}

package secrets

import (
	"fmt"
	"math/big"
	"regexp"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// Airflow's YAML is version 1.1, and the Go parser's is mostly 1.2. They disagree
// on plain words: Airflow writes the password 1e3 without quotes, and reads yes
// as true. Dates and numbers in base 60, such as 12:30, are left as text.
var (
	yamlNull    = regexp.MustCompile(`^(?:|~|null|Null|NULL)$`)
	yamlTrue    = regexp.MustCompile(`^(?:yes|Yes|YES|true|True|TRUE|on|On|ON)$`)
	yamlFalse   = regexp.MustCompile(`^(?:no|No|NO|false|False|FALSE|off|Off|OFF)$`)
	yamlInteger = regexp.MustCompile(`^[-+]?(?:0b[01_]+|0x[\da-fA-F_]+|0[0-7_]*|[1-9][\d_]*)$`)
	yamlFloat   = regexp.MustCompile(`^(?:[-+]?\d[\d_]*\.[\d_]*|\.\d[\d_]*)(?:[eE][-+]\d+)?$`)
)

// maxDigits is where Python stops reading whole numbers, which takes quadratic time.
const maxDigits = 4300

func yamlScalar(source *yaml.Node) (node, error) {
	if source.Style&yaml.TaggedStyle == 0 {
		if source.Style == 0 {
			return plainScalar(source.Value), nil
		}
		return stringOf(source.Value), nil
	}
	switch source.Tag {
	case "!!str":
		return stringOf(source.Value), nil
	case "!!null", "!!bool", "!!int", "!!float":
		return plainScalar(source.Value), nil
	default:
		return node{}, fmt.Errorf("line %d has an unknown YAML tag; quote a value that begins with an exclamation mark", source.Line)
	}
}

func plainScalar(text string) node {
	digits := strings.ReplaceAll(text, "_", "")
	switch {
	case yamlNull.MatchString(text):
		return node{}
	case yamlTrue.MatchString(text):
		return literalOf(text, "true")
	case yamlFalse.MatchString(text):
		return literalOf(text, "false")
	case yamlFloat.MatchString(text):
		number, _ := strconv.ParseFloat(digits, 64) // Out of range is infinite, in Python too.
		return literalOf(text, floatLiteral(number))
	case len(digits) <= maxDigits && yamlInteger.MatchString(text):
		if number, ok := new(big.Int).SetString(digits, 0); ok {
			return literalOf(text, number.String())
		}
	}
	return stringOf(text)
}

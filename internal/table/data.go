package table

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"iter"
	"regexp"

	"go.yaml.in/yaml/v3"
)

// WriteObject prints one value by itself, as YAML or else as JSON.
func WriteObject(out io.Writer, format Format, value any) error {
	text, err := encodeJSON(value, "")
	if err == nil && format == YAML {
		text, err = toYAML(text)
	}
	if err != nil {
		return err
	}
	_, err = out.Write(text)
	return err
}

func writeJSON[T any](out *bufio.Writer, items iter.Seq2[T, error]) error {
	before, end := "[", "[]"
	for item, err := range items {
		if err != nil {
			return err
		}
		text, err := encodeJSON(item, "  ")
		if err != nil {
			return err
		}
		fmt.Fprintf(out, "%s\n  %s", before, bytes.TrimSpace(text))
		before, end = ",", "\n]"
	}
	fmt.Fprintln(out, end)
	return nil
}

func writeYAML[T any](out *bufio.Writer, items iter.Seq2[T, error]) error {
	end := "[]\n"
	for item, err := range items {
		if err != nil {
			return err
		}
		// Sequences of one item, written end to end, are a single sequence.
		if err := WriteObject(out, YAML, []T{item}); err != nil {
			return err
		}
		end = ""
	}
	fmt.Fprint(out, end)
	return nil
}

func encodeJSON(value any, margin string) ([]byte, error) {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent(margin, "  ")
	err := encoder.Encode(value)
	return text.Bytes(), err
}

// toYAML starts from JSON, so that both formats have the same names in the same order.
func toYAML(text []byte) ([]byte, error) {
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	node, err := readNode(decoder)
	if err != nil {
		return nil, err
	}
	var converted bytes.Buffer
	encoder := yaml.NewEncoder(&converted)
	encoder.SetIndent(2)
	if err := encoder.Encode(node); err != nil {
		return nil, err
	}
	err = encoder.Close()
	return converted.Bytes(), err
}

var (
	words = regexp.MustCompile(`^[A-Za-z_][\w ./-]*$`)
	// Readers of YAML 1.1, as Python's is, take these for booleans.
	oldBooleans = regexp.MustCompile(`(?i)^(y|n|yes|no|on|off)$`)
)

func readNode(decoder *json.Decoder) (*yaml.Node, error) {
	token, err := decoder.Token()
	if err != nil {
		return nil, err
	}
	node := &yaml.Node{Kind: yaml.ScalarNode}
	switch token := token.(type) {
	case nil:
		node.Value = "null"
	case string:
		if node.Tag, node.Value = "!!str", token; !words.MatchString(token) || oldBooleans.MatchString(token) {
			node.Style = yaml.DoubleQuotedStyle
		}
	case json.Delim:
		if node.Kind = yaml.SequenceNode; token == '{' {
			node.Kind = yaml.MappingNode
		}
		for decoder.More() {
			child, err := readNode(decoder)
			if err != nil {
				return nil, err
			}
			node.Content = append(node.Content, child)
		}
		_, err = decoder.Token()
	default:
		node.Value = fmt.Sprint(token)
	}
	return node, err
}

package catalog

import (
	"bytes"
	"errors"

	"github.com/go-json-experiment/json/jsontext"
	"go.yaml.in/yaml/v3"
)

// parseJSON returns the tree that text would have as YAML. The YAML library
// cannot do that itself: it refuses some tabs, \/ and surrogate pairs.
func parseJSON(text []byte) (*yaml.Node, error) {
	// Duplicate keys are reported later, along with the file's other mistakes.
	decoder := jsontext.NewDecoder(bytes.NewBuffer(text), jsontext.AllowDuplicateNames(true))
	p := jsonParser{decoder: decoder, text: text, line: 1}
	root, err := p.value()
	if err != nil {
		if decoder.StackDepth() > maxNesting {
			return nil, tooDeep(p.line)
		}
		offset := len(text)
		if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
			offset, err = int(syntax.ByteOffset), syntax.Err
		}
		return nil, refusal(ErrInvalid, lineAt(text, offset), "not valid JSON: %v; check the commas, brackets and quotes up to here", err)
	}
	if rest := bytes.TrimLeft(text[p.offset:], " \t\n"); len(rest) > 0 {
		return nil, refusal(ErrInvalid, lineAt(text, len(text)-len(rest)), "not valid JSON: text follows the end of the catalog; a file holds one object")
	}
	return root, nil
}

type jsonParser struct {
	decoder *jsontext.Decoder
	text    []byte
	// Where the last token ended.
	offset, line int
}

func (p *jsonParser) token() (jsontext.Token, error) {
	token, err := p.decoder.ReadToken()
	end := int(p.decoder.InputOffset())
	p.line += bytes.Count(p.text[p.offset:end], []byte("\n"))
	p.offset = end
	return token, err
}

// value recurses no deeper than the decoder's own limit on nesting.
func (p *jsonParser) value() (*yaml.Node, error) {
	token, err := p.token()
	if err != nil {
		return nil, err
	}
	switch token.Kind() {
	case '{':
		return p.collection(yaml.MappingNode, '}')
	case '[':
		return p.collection(yaml.SequenceNode, ']')
	case 'n':
		return &yaml.Node{Kind: yaml.ScalarNode, Line: p.line, Tag: nullTag}, nil
	}
	return &yaml.Node{Kind: yaml.ScalarNode, Line: p.line, Value: token.String()}, nil
}

func (p *jsonParser) collection(kind yaml.Kind, end jsontext.Kind) (*yaml.Node, error) {
	node := &yaml.Node{Kind: kind, Line: p.line}
	for p.decoder.PeekKind() != end {
		child, err := p.value()
		if err != nil {
			return nil, err
		}
		node.Content = append(node.Content, child)
	}
	_, err := p.token()
	return node, err
}

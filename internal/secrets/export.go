package secrets

import (
	"errors"
	"fmt"

	"go.yaml.in/yaml/v3"
)

// Export writes entries, in their order, for [Import] or Airflow to read. The
// format is json, yaml or env.
//
// A .env file has no place for teams or descriptions, and loses them. A value
// that it cannot hold is an error.
func Export(kind Kind, format string, entries []Entry) ([]byte, error) {
	if err := checkExport(kind, entries); err != nil {
		return nil, err
	}
	if format == envFormat {
		return exportEnv(entries)
	}
	root := node{kind: objectNode}
	for _, entry := range entries {
		value, err := entry.exported()
		if err != nil {
			return nil, fmt.Errorf("%s: %w", entry, err)
		}
		root.add(entry.Key, value)
	}
	switch format {
	case jsonFormat:
		return []byte(root.indentedJSON() + "\n"), nil
	case yamlFormat:
		data, err := yaml.Marshal(root.yaml())
		if err != nil {
			return nil, errors.New("the entries cannot be written as YAML; use json")
		}
		return data, nil
	default:
		return nil, fmt.Errorf("%q is not a format; use json, yaml or env", format)
	}
}

// checkExport refuses what would not come back from the file.
func checkExport(kind Kind, entries []Entry) error {
	errs := []error{kind.check()}
	seen := map[string]bool{}
	for _, entry := range entries {
		switch err := entry.Check(false); {
		case entry.Kind != kind:
			errs = append(errs, fmt.Errorf("%s is not a %s", entry, kind))
		case err != nil:
			errs = append(errs, fmt.Errorf("%s: %w", entry, err))
		case seen[entry.Key]:
			errs = append(errs, fmt.Errorf("%s has the key of an earlier one", entry))
		}
		seen[entry.Key] = true
	}
	return errors.Join(errs...)
}

// exported keeps a variable a string even if it holds JSON. Airflow decodes
// those, which changes their spacing and the spelling of their numbers.
func (e Entry) exported() (node, error) {
	object := node{kind: objectNode}
	switch {
	case e.Kind == Connection:
		conn, err := ParseConn(e.Value)
		if err != nil {
			return node{}, err
		}
		object = conn.object()
	case e.Team == "" && e.Description == "":
		return stringOf(e.Value), nil
	default:
		object.add("value", stringOf(e.Value))
	}
	object.addText("description", e.Description)
	object.addText("team_name", string(e.Team))
	return object, nil
}

// yaml converts an object of objects, strings and literals. Every string is
// quoted, since versions of YAML disagree on what the plain ones mean.
func (n node) yaml() *yaml.Node {
	switch n.kind {
	case stringNode:
		return &yaml.Node{Kind: yaml.ScalarNode, Style: yaml.DoubleQuotedStyle, Value: n.text}
	case literalNode:
		return &yaml.Node{Kind: yaml.ScalarNode, Value: n.literal}
	default:
		mapping := &yaml.Node{Kind: yaml.MappingNode}
		for _, m := range n.members {
			mapping.Content = append(mapping.Content, stringOf(m.name).yaml(), m.value.yaml())
		}
		return mapping
	}
}

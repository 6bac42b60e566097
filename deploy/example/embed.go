// Package example holds the files that plenum init writes.
package example

import "embed"

// Files are a configuration, a catalog and messages that work together.
//
//go:embed airflow.cfg catalog.yaml messages.jsonl
var Files embed.FS

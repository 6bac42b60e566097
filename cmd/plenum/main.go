// Plenum lets many teams share one scheduler. docs/commands.md describes each command.
package main

import (
	"os"

	"github.com/plenum-dispatch/plenum/internal/cli"
)

// version is set with -ldflags '-X main.version=…'.
var version string

func main() { os.Exit(cli.Main(version)) }

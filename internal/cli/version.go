package cli

import (
	"cmp"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"
)

// commit is set with -ldflags where Go cannot see the repository, as in an image's build.
var commit string

func (a *app) versionCommand() *cobra.Command {
	return &cobra.Command{
		Use: "version", Short: "Print this program's version, commit, Go release and platform", Example: "plenum version",
		RunE: func(*cobra.Command, []string) error {
			return a.sayLines(
				"plenum "+a.version,
				"commit "+cmp.Or(commit, stampedCommit(), "unknown"),
				"built with "+runtime.Version()+" for "+runtime.GOOS+"/"+runtime.GOARCH,
			)
		},
	}
}

func stampedCommit() string {
	if info, found := debug.ReadBuildInfo(); found {
		for _, setting := range info.Settings {
			if setting.Key == "vcs.revision" {
				return setting.Value
			}
		}
	}
	return ""
}

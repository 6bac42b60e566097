package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/spf13/cobra"

	"github.com/plenum-dispatch/plenum/deploy/example"
)

func (a *app) initCommand() *cobra.Command {
	return &cobra.Command{
		Use:               "init DIR",
		Short:             "Write an example airflow.cfg, catalog.yaml and messages.jsonl",
		Long:              "It overwrites nothing: a file that is there already is left as it is.",
		Example:           "plenum init demo",
		ValidArgsFunction: firstArgument(cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs)),
		RunE:              func(_ *cobra.Command, args []string) error { return a.writeExample(args[0]) },
	}
}

func (a *app) writeExample(folder string) error {
	if err := os.MkdirAll(folder, 0o755); err != nil {
		return err
	}
	files, err := example.Files.ReadDir(".")
	if err != nil {
		return err
	}
	for _, file := range files {
		path := filepath.Join(folder, file.Name())
		switch err := copyExample(file.Name(), path); {
		case errors.Is(err, fs.ErrExist):
			a.tell("%s exists, and is left as it is.", path)
		case err != nil:
			return err
		default:
			fmt.Fprintln(a.stdout, "Wrote", path)
		}
	}
	in := func(name string) string { return shellWord(filepath.Join(folder, name)) }
	_, err = fmt.Fprintf(a.stdout, "\nNext:\n  %s standalone --config %s --apply %s --publish %s --until-idle\n",
		shellWord(os.Args[0]), in("airflow.cfg"), in("catalog.yaml"), in("messages.jsonl"))
	return err
}

func copyExample(name, path string) error {
	content, err := example.Files.ReadFile(name)
	if err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if err != nil {
		return err
	}
	_, err = file.Write(content)
	return errors.Join(err, file.Close())
}

var plainWord = regexp.MustCompile(`^[\w./:@+-]+$`)

func shellWord(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}

//go:build deploy

package deploytest

import (
	"cmp"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
)

const (
	testVersion = "v9.8.7"
	testCommit  = "0123456789abcdef0123456789abcdef01234567"
	wantVersion = "plenum " + testVersion + "\ncommit " + testCommit + "\n"
)

// image is what the Dockerfile's last stage says.
type image struct {
	// bin stands for /usr/local/bin.
	bin                 string
	user                string
	env                 map[string]string
	entrypoint, command []string
}

var built struct {
	once  sync.Once
	image *image
}

func theImage(t *testing.T) *image {
	t.Helper()
	built.once.Do(func() { built.image = buildImage(t) })
	if built.image == nil {
		t.Fatal("the Dockerfile's steps failed in another test")
	}
	return built.image
}

// buildImage takes the build stage's steps with this machine's Go, in a folder
// that has only what the Dockerfile copies.
func buildImage(t *testing.T) *image {
	result := &image{env: map[string]string{}}
	given := map[string]string{"VERSION": testVersion, "COMMIT": testCommit, "TARGETOS": runtime.GOOS, "TARGETARCH": runtime.GOARCH}
	stages, args := 0, map[string]string{}
	var root, workdir string
	for line := range strings.Lines(strings.ReplaceAll(read(t, deploy+"/Dockerfile"), "\\\n", "")) {
		instruction, rest, _ := strings.Cut(strings.TrimSpace(line), " ")
		words := strings.Fields(rest)
		switch instruction {
		case "FROM":
			stages++
			root = filepath.Join(scratch, "stage", strconv.Itoa(stages))
			workdir = root
		case "WORKDIR":
			workdir = filepath.Join(root, rest)
		case "ARG":
			name, fallback, _ := strings.Cut(rest, "=")
			args[name] = cmp.Or(given[name], fallback)
		case "COPY":
			target := filepath.Join(workdir, words[len(words)-1])
			if words[0] == "--from=build" {
				must(t, os.MkdirAll(filepath.Dir(target), 0o755))
				must(t, os.Rename(filepath.Join(scratch, "stage", "1", words[1]), target))
				continue
			}
			for _, source := range words[:len(words)-1] {
				if strings.HasSuffix(rest, "/") {
					copyFromContext(t, source, filepath.Join(target, source))
				} else {
					copyFromContext(t, source, target)
				}
			}
		case "RUN":
			if stages == 1 { // The last stage's would add a user to this machine.
				command := exec.Command("sh", "-c", rest)
				command.Dir, command.Env = workdir, append(os.Environ(), environ(args)...)
				output(t, command)
			}
		case "ENV":
			maps.Copy(result.env, variables(rest))
		case "USER":
			result.user = rest
		case "ENTRYPOINT":
			result.entrypoint = decode[[]string](t, rest)
		case "CMD":
			result.command = decode[[]string](t, rest)
		}
	}
	result.bin = filepath.Join(root, "usr/local/bin")
	return result
}

func copyFromContext(t *testing.T, source, target string) {
	ignored := strings.Fields(read(t, repository+"/.dockerignore"))
	must(t, fs.WalkDir(os.DirFS(repository), source, func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case slices.Contains(ignored, path):
			return fs.SkipDir
		case !entry.IsDir():
			write(t, target+strings.TrimPrefix(path, source), read(t, filepath.Join(repository, path)))
		}
		return nil
	}))
}

func TestTheDockerfileLints(t *testing.T) {
	t.Parallel()
	run(t, "hadolint", deploy+"/Dockerfile")
	goVersion := regexp.MustCompile(`(?m)^go (\S+)`).FindStringSubmatch(read(t, repository+"/go.mod"))[1]
	if !strings.Contains(read(t, deploy+"/Dockerfile"), " golang:"+goVersion+"-") {
		t.Errorf("the Dockerfile does not build with Go %s, which go.mod asks for", goVersion)
	}
}

func TestTheDockerfileBuildsABinaryThatKnowsItsVersion(t *testing.T) {
	t.Parallel()
	image := theImage(t)
	got := run(t, filepath.Join(image.bin, image.entrypoint[0]), "version")
	if !strings.HasPrefix(got, wantVersion) || !strings.HasSuffix(got, " for "+runtime.GOOS+"/"+runtime.GOARCH+"\n") {
		t.Errorf("plenum version says:\n%s", got)
	}
	if !regexp.MustCompile(`^[1-9]\d*:[1-9]\d*$`).MatchString(image.user) {
		t.Errorf("the image runs as %q, want the numbers of a user and a group other than root's", image.user)
	}
}

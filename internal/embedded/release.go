package embedded

import (
	"fmt"
	"reflect"
	"runtime"
	"strings"

	embeddedpostgres "github.com/fergusstrange/embedded-postgres"
)

const (
	mirrorVariable = "PLENUM_POSTGRES_MIRROR"

	// A cluster opens only under the major version that made it, so raising
	// this one strands the clusters of users who have no Postgres installed.
	pinnedMajorVersion = 18
	pinnedVersion      = "18.4.0"
)

// pinnedBuilds are zonky's embedded-postgres-binaries, by GOOS/GOARCH.
var pinnedBuilds = map[string]struct{ platform, checksum string }{
	"linux/amd64":  {"linux-amd64", "401d4e69baba9072d3772607710df0d47b39a7632c6b01b2a5f5d85a9514e212"},
	"linux/arm64":  {"linux-arm64v8", "a9ec284923b9a7d2db41509bfb88c3d0eeb9f4aa5e2b29ea0aac5e8dbaf4c335"},
	"darwin/amd64": {"darwin-amd64", "68381ed1488edd337345c6c4bc6ae0c823832a4dd7af8b04656ee5c218c291b5"},
	"darwin/arm64": {"darwin-arm64v8", "ab698c4486a795d2aa8a158b3a41e1201a77e7ff72a6255094cd5900080853c2"},
}

// defaultMirror is where embedded-postgres fetches these same builds. It has no
// getter for that, and no way to fetch without also starting a server.
func defaultMirror() string {
	return reflect.ValueOf(embeddedpostgres.DefaultConfig()).FieldByName("binaryRepositoryURL").String()
}

// release is one version of Postgres, built for one platform.
type release struct {
	majorVersion int
	version      string
	platform     string
	checksum     string // SHA-256 of the archive; empty if there is no such build
}

// pinnedRelease is what this machine would download.
func pinnedRelease() release {
	pinned := release{majorVersion: pinnedMajorVersion, version: pinnedVersion, platform: runtime.GOOS + "/" + runtime.GOARCH}
	if build, found := pinnedBuilds[pinned.platform]; found {
		pinned.platform, pinned.checksum = build.platform, build.checksum
	}
	return pinned
}

func (r release) url(mirror string) string {
	return fmt.Sprintf("%s/io/zonky/test/postgres/%[2]s/%[3]s/%[2]s-%[3]s.jar",
		strings.TrimRight(mirror, "/"), "embedded-postgres-binaries-"+r.platform, r.version)
}

func (r release) folderName() string { return "postgres-" + r.version + "-" + r.platform }

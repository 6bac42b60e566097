package events

import (
	"bytes"
	"encoding/json"
	"os"
	"strings"
	"testing"
)

type recordedURI struct {
	URI    string
	Normal string // empty if refused
}

func recordedURIs(t testing.TB) (recorded []recordedURI) {
	t.Helper()
	for _, path := range []string{"testdata/asset-uris.jsonl", "testdata/odd-asset-uris.jsonl"} {
		data, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		for line := range bytes.Lines(data) {
			var one recordedURI
			if err := json.Unmarshal(line, &one); err != nil {
				t.Fatal(err)
			}
			recorded = append(recorded, one)
		}
	}
	return recorded
}

func TestURIsAreNormalizedAsByAirflow(t *testing.T) {
	for _, want := range recordedURIs(t) {
		got, err := Asset{URI: want.URI}.Normalize()
		if got.URI != want.Normal || (err != nil) != (want.Normal == "") {
			t.Errorf("%q: got %q and error %v, want %q", want.URI, got.URI, err, want.Normal)
		}
	}
}

func TestPathNeverBecomesAHost(t *testing.T) {
	for _, uri := range []string{"file:////server/share", "s3:////x"} {
		if got, err := normalizeURI(uri); got != uri || err != nil {
			t.Errorf("%q: got %q and error %v", uri, got, err)
		}
	}
}

func TestRefusedURIIsNotPassedOn(t *testing.T) {
	for _, rest := range []string{"[host/", "host/\x00", "host/" + strings.Repeat("x", maxAssetLength)} {
		got, err := Asset{URI: "s3://user:hunter2@" + rest}.Normalize()
		if err == nil || strings.Contains(got.URI+err.Error(), "hunter2") {
			t.Errorf("%.20q: got %.40q and error %v", rest, got.URI, err)
		}
	}
}

func FuzzNormalizeURI(f *testing.F) {
	for _, recorded := range recordedURIs(f) {
		f.Add(recorded.URI)
	}
	f.Fuzz(func(t *testing.T, uri string) {
		once, err := Asset{URI: uri}.Normalize()
		if err != nil {
			return
		}
		if twice, err := once.Normalize(); twice != once || err != nil {
			t.Errorf("%q became %q, and then %q with error %v", uri, once.URI, twice.URI, err)
		}
	})
}

package config

import (
	"os/user"
	"path/filepath"
	"strings"
	"testing"
)

func TestExpand(t *testing.T) {
	self, err := user.Current()
	if err != nil {
		t.Fatal(err)
	}
	variables := environment{"HOME": "/home/me/", "A": "1", "NESTED": "~/$A", "LOOP": "x$LOOP", "BOMB": strings.Repeat("$BOMB", 2000)}
	tests := map[string]struct{ text, want, wantErr string }{
		"both forms":      {text: "$A/${A}x", want: "1/1x"},
		"unknown is kept": {text: "pa$word ${B} $ ${A", want: "pa$word ${B} $ ${A"},
		"nested":          {text: "$NESTED", want: "/home/me/1"},
		"home alone":      {text: "~", want: "/home/me"},
		"tilde inside":    {text: "a/~", want: "a/~"},
		"named user":      {text: "~" + self.Username + "/x", want: filepath.Join(self.HomeDir, "x")},
		"unknown user":    {text: "~no-such-user/x", want: "~no-such-user/x"},
		"loop":            {text: "$LOOP", wantErr: "never finish"},
		"explosion":       {text: "$BOMB", wantErr: "never finish"},
	}
	for name, tt := range tests {
		t.Run(name, func(t *testing.T) {
			got, err := variables.expand(tt.text)
			checkError(t, err, tt.wantErr)
			if got != tt.want {
				t.Errorf("got %q, want %q", got, tt.want)
			}
		})
	}
}

func TestLocate(t *testing.T) {
	inHome := writeFile(t, "airflow.cfg", "")
	home := filepath.Dir(inHome)
	tests := map[string]struct {
		flag    string
		environ []string
		want    string
	}{
		"nothing":               {environ: []string{"HOME=" + home}},
		"flag first":            {"flag.cfg", []string{"AIRFLOW_CONFIG=named.cfg"}, "flag.cfg"},
		"named, though missing": {"", []string{"AIRFLOW_CONFIG=~/named.cfg", "HOME=/h", "AIRFLOW_HOME=" + home}, "/h/named.cfg"},
		"in the home":           {"", []string{"AIRFLOW_CONFIG=", "AIRFLOW_HOME=" + home}, inHome},
		"home without a file":   {"", []string{"AIRFLOW_HOME=" + t.TempDir()}, ""},
	}
	for name, tt := range tests {
		t.Run(name, func(t *testing.T) {
			if got := Locate(tt.flag, tt.environ); got != tt.want {
				t.Errorf("got %q, want %q", got, tt.want)
			}
		})
	}
}

func TestDataDir(t *testing.T) {
	tests := map[string]struct {
		variables environment
		userID    int
		want      string
	}{
		"PLENUM_HOME, even for root": {environment{"PLENUM_HOME": "/p"}, 0, "/p"},
		"root":                       {environment{"XDG_STATE_HOME": "/x"}, 0, "/var/lib/plenum"},
		"state folder":               {environment{"XDG_STATE_HOME": "/x", "HOME": "/h"}, 1000, "/x/plenum"},
		"relative state folder":      {environment{"XDG_STATE_HOME": "x", "HOME": "/h"}, 1000, "/h/.local/state/plenum"},
		"home":                       {environment{"HOME": "/h"}, 1000, "/h/.local/state/plenum"},
	}
	for name, tt := range tests {
		t.Run(name, func(t *testing.T) {
			if got := tt.variables.dataDir(tt.userID); got != tt.want {
				t.Errorf("got %q, want %q", got, tt.want)
			}
		})
	}
}

package config

import (
	"testing"
	"time"
)

func TestRunCommand(t *testing.T) {
	tests := map[string]struct{ command, want, wantErr string }{
		"final line break goes": {command: `printf ' a\nb\r\n'`, want: " a\nb"},
		"no shell":              {command: "echo $GIVEN | cat", want: "$GIVEN | cat"},
		"given environment":     {command: `sh -c 'echo $GIVEN$NOT_GIVEN; echo noise >&2'`, want: "yes"},
		"fails":                 {command: "sh -c 'echo " + secret + "; echo " + secret + " >&2; exit 3'", wantErr: "failed (exit status 3)"},
		"no such program":       {command: secret, wantErr: "could not be started"},
		"empty":                 {command: " ", wantErr: "is empty"},
		"open quote":            {command: "echo '", wantErr: "never closed"},
		"silent":                {command: "echo", wantErr: "printed nothing"},
		"endless output":        {command: "yes", wantErr: "more than 1 MiB"},
	}
	t.Setenv("NOT_GIVEN", "leaked")
	for name, tt := range tests {
		t.Run(name, func(t *testing.T) {
			got, err := runCommand(tt.command, environment{"GIVEN": "yes"}, time.Minute)
			checkError(t, err, tt.wantErr)
			if got != tt.want {
				t.Errorf("got %q, want %q", got, tt.want)
			}
		})
	}
}

func TestRunCommandHasATimeLimit(t *testing.T) {
	_, err := runCommand("sleep 600", nil, 20*time.Millisecond)
	checkError(t, err, "did not finish within 20ms")
}

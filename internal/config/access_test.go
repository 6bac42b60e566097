package config

import (
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nkeys"
)

func newSeed(t *testing.T, kind nkeys.PrefixByte) string {
	t.Helper()
	pair, err := nkeys.CreatePair(kind)
	if err != nil {
		t.Fatal(err)
	}
	seed, err := pair.Seed()
	if err != nil {
		t.Fatal(err)
	}
	return string(seed)
}

func TestFernetKeys(t *testing.T) {
	first, second := strings.Repeat("A", 43)+"=", strings.Repeat("_", 42)+"8="
	for line, want := range map[string][]string{
		"fernet_key =":                          nil,
		"fernet_key = {FERNET_KEY}":             nil,
		"fernet_key = " + first + ", " + second: {first, second},
		"fernet_key_cmd = echo " + second:       {second},
	} {
		if got := soundSettings(t, load(t, "[core]\n"+line)).FernetKeys; !slices.Equal(got, want) {
			t.Errorf("%s: got %q", line, got)
		}
	}
	_, problems := load(t, "[core]\nfernet_key = "+first+","+secret).Settings()
	checkProblems(t, problems, ":2: [core] fernet_key: key 2 of 2 is not valid")
}

func TestSecretFiles(t *testing.T) {
	const (
		local     = "[secrets]\nbackend = airflow.secrets.local_filesystem.LocalFilesystemBackend\n"
		arguments = `backend_kwargs = {"variables_file_path": "v.json", "connections_file_path": "c.json"}`
	)
	tests := map[string]struct{ file, variable, variables, connections string }{
		"Airflow's":       {local + arguments, "", "v.json", "c.json"},
		"Plenum's first":  {local + arguments, "AIRFLOW__PLENUM__VARIABLES_FILE=own.env", "own.env", "c.json"},
		"one argument":    {local + arguments, "AIRFLOW__SECRETS__BACKEND_KWARG__CONNECTIONS_FILE_PATH=one.env", "v.json", "one.env"},
		"no arguments":    {local, "", "", ""},
		"another backend": {"[secrets]\nbackend = a.VaultBackend\n" + arguments, "", "", ""},
	}
	for name, tt := range tests {
		t.Run(name, func(t *testing.T) {
			if got := soundSettings(t, load(t, tt.file, tt.variable)); got.VariablesFile != tt.variables || got.ConnectionsFile != tt.connections {
				t.Errorf("got %q and %q", got.VariablesFile, got.ConnectionsFile)
			}
		})
	}
	_, problems := load(t, local+"backend_kwargs = "+secret).Settings()
	checkProblems(t, problems, ":3: [secrets] backend_kwargs: the value is not valid")
}

func TestAccessKeysThatBelongTogether(t *testing.T) {
	seed := "nats_callout_seed = " + newSeed(t, nkeys.PrefixByteAccount)
	const server, system = "\nnats_url = nats://h", "\nnats_system_url = nats://system:" + secret + "@h"
	tests := map[string]struct {
		keys string
		want []string
	}{
		"callout":          {seed + server + system, nil},
		"seed alone":       {seed, []string{":2: …needs nats_url", ":2: …needs nats_system_url"}},
		"login alone":      {system, []string{"nats_system_url needs nats_url"}},
		"mistaken login":   {seed + server + "\nnats_system_url = http://" + secret, []string{"nats_system_url: the value is not valid"}},
		"a user's seed":    {"nats_callout_seed = " + newSeed(t, nkeys.PrefixByteUser), []string{"the value is not valid…SA"}},
		"not a seed":       {"nats_callout_seed = " + secret, []string{"the value is not valid"}},
		"account":          {"nats_account = a.b", []string{"without spaces, dots"}},
		"certificate only": {"tls_cert_file = c.pem\ntls_key_file =", []string{"tls_cert_file needs tls_key_file"}},
		"key only":         {"tls_key_file = k.pem", []string{"tls_key_file needs tls_cert_file"}},
		"zeros":            {"session_hours = 0\naudit_retention_days = 0\nmax_backlog = 0", []string{"hours", "days", "above 0"}},
	}
	for name, tt := range tests {
		t.Run(name, func(t *testing.T) {
			_, problems := load(t, "[plenum]\n"+tt.keys).Settings()
			checkProblems(t, problems, tt.want...)
		})
	}
}

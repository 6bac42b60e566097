package embedded

import (
	"maps"
	"slices"
	"strconv"
)

// defaultSettings suit a queue: many small commits, none of which may be lost,
// on tables that turn over in seconds.
var defaultSettings = map[string]string{
	"fsync":              "on",
	"synchronous_commit": "on",
	"shared_buffers":     "256MB",
	"max_wal_size":       "2GB", // Rare checkpoints mean few full-page writes.
	"autovacuum_naptime": "5s",  // A queue gathers dead rows far faster than once a minute.
	"jit":                "off", // Compiling takes longer than any statement of Plenum's.
	"log_checkpoints":    "off",
}

// settingArguments merges the caller's settings over the defaults. The ones
// that keep the server private come last, and so always win.
func settingArguments(settings map[string]string, port int) []string {
	merged := maps.Clone(defaultSettings)
	maps.Copy(merged, settings)

	var arguments []string
	for _, name := range slices.Sorted(maps.Keys(merged)) {
		arguments = append(arguments, "-c", name+"="+merged[name])
	}
	return append(arguments,
		"-c", "listen_addresses="+loopback,
		"-c", "port="+strconv.Itoa(port),
		"-c", "unix_socket_directories=",
	)
}

package config

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

// Locate returns the path of the configuration file, or "" for none: flag, else
// $AIRFLOW_CONFIG, else $AIRFLOW_HOME/airflow.cfg. Only the last may be absent
// without [Load] failing, since nobody asked for it by name.
func Locate(flag string, environ []string) string {
	if flag != "" {
		return flag
	}
	variables := newEnvironment(environ)
	if path := variables.path("AIRFLOW_CONFIG"); path != "" {
		return path
	}
	if home := variables.path("AIRFLOW_HOME"); home != "" {
		path := filepath.Join(home, "airflow.cfg")
		if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
			return path
		}
	}
	return ""
}

// DefaultDataDir returns the default of [plenum] data_dir: $PLENUM_HOME, else
// /var/lib/plenum for root, else plenum in the user's state folder.
func DefaultDataDir(environ []string) string {
	return newEnvironment(environ).dataDir(os.Geteuid())
}

func (e environment) dataDir(userID int) string {
	switch {
	case e["PLENUM_HOME"] != "":
		return e.path("PLENUM_HOME")
	case userID == 0:
		// Postgres runs as another user then, who cannot enter root's home.
		return "/var/lib/plenum"
	case filepath.IsAbs(e["XDG_STATE_HOME"]): // The XDG specification ignores a relative one.
		return filepath.Join(e["XDG_STATE_HOME"], "plenum")
	default:
		return filepath.Join(e.home(""), ".local", "state", "plenum")
	}
}

// path returns a variable's value, expanded if it can be. One that cannot is
// left to fail where it is opened, with a message that shows it.
func (e environment) path(name string) string {
	if expanded, err := e.expand(e[name]); err == nil {
		return expanded
	}
	return e[name]
}

// The files in the data folder that local commands read.
const (
	AdminTokenFile = "admin.token"
	URLFile        = "server.url"
)

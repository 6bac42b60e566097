// Package secrets reads, writes and encrypts variables and connections in the
// forms that Airflow has for them. It knows of no database and no network.
//
// [Sources] finds a team's values in local files and the environment, [Import]
// and [Export] convert the files of Airflow's commands, and a [Keyring] encrypts
// what is to be stored.
//
// No error of this package holds any part of a value, and its types hide theirs
// when they are printed or logged. That is why it never wraps the error of a
// parser: those quote their input.
package secrets

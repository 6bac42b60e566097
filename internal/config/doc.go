// Package config reads airflow.cfg and the AIRFLOW__ variables as Airflow does,
// so that one configuration serves both.
//
// An option takes the first value found in:
//
//  1. a command-line flag, for a [plenum] key;
//  2. its environment variable, or that variable's _CMD form;
//  3. the file, or the key's _cmd form there;
//  4. the built-in default.
//
// A team has variables and sections of its own, and never sees the global ones.
// Only [Settings.Parallelism] falls back from a team to the global value.
//
// Nothing here reads the process's environment: callers pass one in. No error
// or [Problem] holds a secret's value, a command's text or a command's output.
package config

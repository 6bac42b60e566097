// Package executors reads Airflow's [core] executor list and finds the
// executor that a task asks for. It does no I/O.
//
// The grammar, with spaces and line breaks allowed around each part:
//
//	list     = global { ";" team }
//	global   = [ "=" ] names
//	team     = team-name "=" names
//	names    = executor { "," executor }
//	executor = [ alias ":" ] ( core-name | module-path )
//
// Airflow sets five rules for the list. [Parse] checks the three that the text
// alone decides: the global executors come first, no team appears twice, and
// no team has one executor twice. That the teams exist is checked against the
// catalog, and that an executor supports multi-team when its worker attaches.
package executors

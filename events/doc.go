// Package events is Plenum's wire: the subjects, the messages that travel on
// them, the states and reasons they speak of, and the limits they must keep.
//
// It does no I/O. A scheduler publishes and follows these messages with
// package events/client, and an executor exchanges them with package
// executors/worker. docs/protocol.md describes them for other languages.
package events

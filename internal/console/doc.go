// Package console is Plenum's web console: pages drawn on the server, from
// templates and files that are in the binary.
//
// It is a client of the API, and decides nothing about access. Each page calls
// the API's handler in process with its visitor's token, so it can show and
// change only what that token could over HTTP, and the audit log names them.
//
// The API logs every refusal, and an open page loads again every few seconds. So
// a page first asks what its visitor may do, and leaves out the rest.
//
// A form posts to the page that it is on, and names one of that page's actions.
// If the API refuses, the same page comes back with the reason and with what was
// typed. Everything but the live updates works without JavaScript.
package console

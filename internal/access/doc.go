// Package access decides who may do what. [Caller.Check] is the one decision,
// a pure function of a snapshot that the API, the broker and plenum access check all ask.
//
// Three models meet here. Roles are FAB's, and reach what is global or belongs
// to their holder's teams. Dag-level permissions are FAB's too, and Dag roles
// are Astro's: both name Dags whatever their team, and are how a Dag is shared.
// Grants only add up, and whatever is not granted is denied.
package access

// Package api is Plenum's HTTP API, with its OpenAPI document.
//
// Every route declares the permissions that it takes, and [register] refuses one
// that does not. The declaration is a gate: it turns away callers who hold none
// of them anywhere. The handler then checks the thing that is asked for, where
// something that the caller may not read looks like something that is not there.
package api

// Package upgrade holds only tests. They build the released commit from git and the current tree,
// and check that an installation goes from the one to the other and loses nothing. They need git,
// and a clone whose history has that commit.
//
//	go test ./internal/upgrade
package upgrade

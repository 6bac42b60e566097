package store

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/postgres"
	"github.com/plenum-dispatch/plenum/router"
)

// CatalogDiff is one change to the catalog. Its JSON is stored, for replicas to follow.
type CatalogDiff struct {
	Teams    Changed[router.Team]    `json:"teams,omitzero"`
	Bundles  Changed[router.Bundle]  `json:"bundles,omitzero"`
	Pools    Changed[router.Pool]    `json:"pools,omitzero"`
	Dags     Changed[router.Dag]     `json:"dags,omitzero"`
	Roles    Changed[access.Role]    `json:"roles,omitzero"`
	Users    Changed[access.User]    `json:"users,omitzero"`
	Tokens   Changed[access.Token]   `json:"tokens,omitzero"`
	Bindings Changed[access.Binding] `json:"bindings,omitzero"`
	// Deployment is nil unless it changed.
	Deployment *router.Deployment `json:"deployment,omitempty"`
}

// Changed has the entries of one kind that were created or updated, and those that were deleted.
type Changed[T any] struct {
	Written []T `json:"written,omitempty"`
	Deleted []T `json:"deleted,omitempty"`
}

// section is one table of the catalog, whose columns are named as the JSON fields of its type.
type section[T any] struct {
	table string
	// keyColumns identify a row, and otherColumns are the rest.
	keyColumns, otherColumns string
	// key is what the section's list is sorted by.
	key   func(T) string
	equal func(a, b T) bool
	// in returns where the section is in a catalog, and in a change to one.
	in func(*contents, *CatalogDiff) (*[]T, *Changed[T])
}

// anySection is a [section], whatever its type.
type anySection interface {
	query(into *contents) (sql string, target any)
	diff(before, after *contents, into *CatalogDiff)
	apply(*contents, *CatalogDiff)
	save(*postgres.Tx, *CatalogDiff)
	size(*CatalogDiff) int
}

var sections = []anySection{
	section[router.Team]{
		"team", "name", "weight, max_slots, is_paused", func(t router.Team) string { return string(t.Name) }, deepEqual[router.Team],
		func(c *contents, d *CatalogDiff) (*[]router.Team, *Changed[router.Team]) { return &c.Teams, &d.Teams },
	},
	section[router.Bundle]{
		"bundle", "name", "team_name", func(b router.Bundle) string { return b.Name }, equal[router.Bundle],
		func(c *contents, d *CatalogDiff) (*[]router.Bundle, *Changed[router.Bundle]) {
			return &c.Bundles, &d.Bundles
		},
	},
	section[router.Pool]{
		"pool", "name", "slots, description, team_name", func(p router.Pool) string { return p.Name }, equal[router.Pool],
		func(c *contents, d *CatalogDiff) (*[]router.Pool, *Changed[router.Pool]) { return &c.Pools, &d.Pools },
	},
	section[router.Dag]{
		"dag", "dag_id", "bundle_name, tags, is_paused, schedule", func(d router.Dag) string { return d.ID }, router.Dag.Equal,
		func(c *contents, d *CatalogDiff) (*[]router.Dag, *Changed[router.Dag]) { return &c.Dags, &d.Dags },
	},
	section[access.Role]{
		"role", "name", "scope, permissions", func(r access.Role) string { return r.Name }, deepEqual[access.Role],
		func(c *contents, d *CatalogDiff) (*[]access.Role, *Changed[access.Role]) { return &c.Roles, &d.Roles },
	},
	section[access.User]{
		"account", "username", "email, firstname, lastname, roles, teams, password_hash, issuer, subject",
		func(u access.User) string { return u.Username }, deepEqual[access.User],
		func(c *contents, d *CatalogDiff) (*[]access.User, *Changed[access.User]) { return &c.Users, &d.Users },
	},
	section[access.Token]{
		"token", "name", "kind, username, role, team_name, hash, created_at, expires_at",
		func(t access.Token) string { return t.Name }, func(a, b access.Token) bool { return a == b || deepEqual(a, b) },
		func(c *contents, d *CatalogDiff) (*[]access.Token, *Changed[access.Token]) {
			return &c.Tokens, &d.Tokens
		},
	},
	section[access.Binding]{
		"binding", `role, "user", team, token, dag_id, dag_tag, dag_team`, "", access.Binding.Key, equal[access.Binding],
		func(c *contents, d *CatalogDiff) (*[]access.Binding, *Changed[access.Binding]) {
			return &c.Bindings, &d.Bindings
		},
	},
}

func equal[T comparable](a, b T) bool { return a == b }

func deepEqual[T any](a, b T) bool { return reflect.DeepEqual(a, b) }

func diffOf(before, after contents) (diff CatalogDiff) {
	for _, section := range sections {
		section.diff(&before, &after, &diff)
	}
	if !deepEqual(before.deployment, after.deployment) {
		diff.Deployment = &after.deployment
	}
	return diff
}

// size counts the entries that changed.
func (d *CatalogDiff) size() (count int) {
	for _, section := range sections {
		count += section.size(d)
	}
	if d.Deployment != nil {
		count++
	}
	return count
}

func (d *CatalogDiff) applyTo(catalog *contents) {
	for _, section := range sections {
		section.apply(catalog, d)
	}
	if d.Deployment != nil {
		catalog.deployment = *d.Deployment
	}
}

func (s section[T]) list(c *contents) *[]T {
	list, _ := s.in(c, &CatalogDiff{})
	return list
}

func (s section[T]) changed(d *CatalogDiff) *Changed[T] {
	_, changed := s.in(&contents{}, d)
	return changed
}

func (s section[T]) size(d *CatalogDiff) int {
	return len(s.changed(d).Written) + len(s.changed(d).Deleted)
}

func (s section[T]) query(into *contents) (string, any) {
	first, _, _ := strings.Cut(s.keyColumns, ",")
	return fmt.Sprintf(`(select coalesce(json_agg(entry order by %s collate "C"), '[]') from plenum.%s entry)`, first, s.table), s.list(into)
}

// diff walks two sorted lists side by side.
func (s section[T]) diff(before, after *contents, into *CatalogDiff) {
	old, next, changed := *s.list(before), *s.list(after), s.changed(into)
	if len(old) == len(next) && (len(old) == 0 || &old[0] == &next[0]) {
		return // A change leaves the lists that it does not touch as they are.
	}
	for len(old) > 0 && len(next) > 0 {
		switch {
		case s.equal(old[0], next[0]):
			old, next = old[1:], next[1:]
		case s.key(old[0]) < s.key(next[0]):
			changed.Deleted, old = append(changed.Deleted, old[0]), old[1:]
		case s.key(old[0]) == s.key(next[0]):
			old = old[1:]
			fallthrough
		default:
			changed.Written, next = append(changed.Written, next[0]), next[1:]
		}
	}
	changed.Deleted, changed.Written = append(changed.Deleted, old...), append(changed.Written, next...)
}

func (s section[T]) apply(catalog *contents, d *CatalogDiff) {
	if s.size(d) == 0 {
		return
	}
	list := slices.Clone(*s.list(catalog))
	find := func(entry T) (int, bool) {
		return slices.BinarySearchFunc(list, s.key(entry), func(other T, key string) int { return strings.Compare(s.key(other), key) })
	}
	for _, entry := range s.changed(d).Deleted {
		if at, found := find(entry); found {
			list = slices.Delete(list, at, at+1)
		}
	}
	for _, entry := range s.changed(d).Written {
		if at, found := find(entry); found {
			list[at] = entry
		} else {
			list = slices.Insert(list, at, entry)
		}
	}
	*s.list(catalog) = list
}

func (s section[T]) save(tx *postgres.Tx, d *CatalogDiff) {
	changed, sent := s.changed(d), fmt.Sprintf(`json_populate_recordset(null::plenum.%s, $1)`, s.table)
	key, columns, update := s.keyColumns, s.keyColumns, ""
	if s.otherColumns == "" {
		key = "row(" + key + ")::text" // As text, columns that are null compare too.
	} else {
		columns += ", " + s.otherColumns
		update = fmt.Sprintf(`on conflict (%s) do update set (%s) = row(excluded.%s)`,
			s.keyColumns, s.otherColumns, strings.ReplaceAll(s.otherColumns, ", ", ", excluded."))
	}
	if len(changed.Deleted) > 0 {
		tx.Queue(fmt.Sprintf(`delete from plenum.%s where %s in (select %[2]s from %s)`, s.table, key, sent), changed.Deleted)
	}
	if len(changed.Written) > 0 {
		tx.Queue(fmt.Sprintf(`insert into plenum.%s (%s) select %[2]s from %s %s`, s.table, columns, sent, update), changed.Written)
	}
}

package store

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/router"
)

// section is one table of the catalog. Its columns are named as the JSON fields
// of its Go type, and the first is its key.
type section[T any] struct {
	table   string
	columns []string
	key     func(T) string
}

func newSection[T any](table, columns string, key func(T) string) section[T] {
	return section[T]{table: "plenum." + table, columns: strings.Fields(columns), key: key}
}

var (
	teams   = newSection("team", "name weight max_slots is_paused", func(t router.Team) string { return string(t.Name) })
	bundles = newSection("bundle", "name team_name", func(b router.Bundle) string { return b.Name })
	pools   = newSection("pool", "name slots description team_name", func(p router.Pool) string { return p.Name })
	dags    = newSection("dag", "dag_id bundle_name tags is_paused schedule", func(d router.Dag) string { return d.ID })
	roles   = newSection("role", "name scope permissions", func(r access.Role) string { return r.Name })
	users   = newSection("account", "username email firstname lastname roles teams password_hash issuer subject", func(u access.User) string { return u.Username })
	tokens  = newSection("token", "name kind username role team_name hash created_at expires_at", func(t access.Token) string { return t.Name })
)

func (s section[T]) load(tx *transaction, entries *[]T) {
	scan(tx.queue(fmt.Sprintf(`select coalesce(json_agg(entry order by %s collate "C"), '[]') from %s entry`, s.columns[0], s.table)), entries)
}

// save writes what differs between two states of the section.
func (s section[T]) save(tx *transaction, before, after []T) {
	gone := make(map[string]T, len(before))
	for _, entry := range before {
		gone[s.key(entry)] = entry
	}
	var changed []T
	for _, entry := range after {
		if old, found := gone[s.key(entry)]; !found || !reflect.DeepEqual(old, entry) {
			changed = append(changed, entry)
		}
		delete(gone, s.key(entry))
	}
	if len(gone) > 0 {
		tx.queue(fmt.Sprintf(`delete from %s where %s = any($1)`, s.table, s.columns[0]), slices.Collect(maps.Keys(gone)))
	}
	if len(changed) > 0 {
		tx.queue(fmt.Sprintf(`insert into %[1]s (%[2]s) select %[2]s from json_populate_recordset(null::%[1]s, $1)
			on conflict (%[3]s) do update set (%[2]s) = row(excluded.%[4]s)`,
			s.table, strings.Join(s.columns, ", "), s.columns[0], strings.Join(s.columns, ", excluded.")), changed)
	}
}

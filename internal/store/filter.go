package store

import (
	"strconv"
	"strings"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/postgres"
)

// Page is a stretch of a list that is ordered by seq.
type Page struct {
	// After is the seq of the last row of the page before, and 0 for the first page.
	After int64
	Limit int
	// OldestFirst turns the usual order round.
	OldestFirst bool
}

// conditions builds a where clause. Values only ever go in as arguments.
type conditions struct {
	clauses []string
	args    []any
}

// add adds a clause, in which each ? stands for the next argument.
func (c *conditions) add(clause string, args ...any) {
	for _, arg := range args {
		clause = strings.Replace(clause, "?", c.bind(arg), 1)
	}
	c.clauses = append(c.clauses, "("+clause+")")
}

func (c *conditions) bind(arg any) string {
	c.args = append(c.args, arg)
	return "$" + strconv.Itoa(len(c.args))
}

// equal adds a comparison, unless the value is empty.
func (c *conditions) equal(column, value string) {
	if value != "" {
		c.add(column+" = ?", value)
	}
}

// page returns the end of a query: where, order by and limit.
func (c *conditions) page(seq string, page Page) string {
	beyond, order := " < ?", " desc"
	if page.OldestFirst {
		beyond, order = " > ?", ""
	}
	if page.After > 0 {
		c.add(seq+beyond, page.After)
	}
	where := strings.Join(append([]string{"true"}, c.clauses...), " and ")
	return " where " + where + " order by " + seq + order + " limit " + c.bind(page.Limit)
}

// owner holds the SQL for whose a row is.
type owner struct {
	team, dagID string
	// resolved is whether the team is known, and current whether the row belongs
	// to the Dag that has its id now.
	resolved, current string
}

// within returns the SQL for whether a row is in reach.
func (c *conditions) within(reach access.Reach, row owner) string {
	switch {
	case reach.All:
		return "true"
	case reach.AllTeams:
		return row.resolved
	}
	clause := row.team + " = any(" + c.bindTeams(reach.Teams) + ")"
	if len(reach.Dags) > 0 {
		// A team's name has no slash, so the pair has one spelling.
		pairs := postgres.Array(reach.Dags, func(dag *access.Target) string { return string(dag.Team) + "/" + dag.DagID })
		// The ids alone add nothing, but an index can serve them.
		ids := postgres.Array(reach.Dags, func(dag *access.Target) string { return dag.DagID })
		clause += " or " + row.dagID + " = any(" + c.bind(ids) + ") and " + row.current + " and " + row.team + " || '/' || " + row.dagID + " = any(" + c.bind(pairs) + ")"
	}
	return row.resolved + " and (" + clause + ")"
}

func (c *conditions) bindTeams(teams []events.Team) string {
	return c.bind(postgres.Array(teams, func(team *events.Team) string { return string(*team) })) + "::text[]"
}

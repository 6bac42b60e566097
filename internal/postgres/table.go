package postgres

import (
	"bytes"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
)

// Table ties the columns of a table to the fields of a Go type, once for every way
// of reading and writing them.
type Table[T any] struct {
	// Columns is the list to select, for [Table.Fields].
	Columns string

	name, names, insert string
	columns             []Column[T]
}

// Column is one column of a [Table].
type Column[T any] struct {
	name, sqlType string
	// isList marks a column that is an array. emptyIsNull marks text that is null in
	// place of the empty string.
	isList, emptyIsNull bool

	target      func(*T) any
	arguments   func([]T) []any
	appendValue func([]byte, *T) []byte
}

func column[T, F any](name, sqlType string, field func(*T) *F, appendValue func([]byte, F) []byte) Column[T] {
	return Column[T]{
		name: name, sqlType: sqlType,
		target:      func(row *T) any { return field(row) },
		arguments:   func(rows []T) []any { return []any{Array(rows, func(row *T) F { return *field(row) })} },
		appendValue: func(b []byte, row *T) []byte { return appendValue(b, *field(row)) },
	}
}

// Text is a column of text.
func Text[T any](name string, field func(*T) *string) Column[T] {
	return column(name, "text", field, appendText)
}

// TextOrNull is a column of text that is null for the empty string.
func TextOrNull[T any](name string, field func(*T) *string) Column[T] {
	c := Text(name, field)
	c.emptyIsNull = true
	return c
}

// Int is a column of integer.
func Int[T any](name string, field func(*T) *int) Column[T] {
	return column(name, "int", field, appendInt4[int])
}

// Bigint is a column of bigint.
func Bigint[T any](name string, field func(*T) *int64) Column[T] {
	return column(name, "bigint", field, appendInt8)
}

// Bool is a column of boolean.
func Bool[T any](name string, field func(*T) *bool) Column[T] {
	return column(name, "bool", field, appendBool)
}

// Bytes is a column of bytea, which is null for a nil slice.
func Bytes[T any](name string, field func(*T) *[]byte) Column[T] {
	return column(name, "bytea", field, appendBytea)
}

// Time is a column of timestamptz.
func Time[T any](name string, field func(*T) *time.Time) Column[T] {
	return column(name, "timestamptz", field, appendTime)
}

// TimeOrNull is a column of timestamptz that may be null.
func TimeOrNull[T any](name string, field func(*T) **time.Time) Column[T] {
	return column(name, "timestamptz", field, appendTimeOrNull)
}

// List is a column that is an array of the given type. A table that has one cannot be copied into.
func List[T, E any](name, elementType string, field func(*T) *[]E) Column[T] {
	// An array of arrays must be rectangular, so the lists go as one, with their bounds.
	arguments := func(rows []T) []any {
		all, firsts, lasts := []E{}, make([]int, len(rows)), make([]int, len(rows))
		for i := range rows {
			firsts[i], all = len(all)+1, append(all, *field(&rows[i])...)
			lasts[i] = len(all)
		}
		return []any{all, firsts, lasts}
	}
	return Column[T]{name: name, sqlType: elementType, isList: true, target: func(row *T) any { return field(row) }, arguments: arguments}
}

// NewTable describes a table in the schema plenum.
func NewTable[T any](name string, columns ...Column[T]) *Table[T] {
	var names, selected, values, arrays []string
	parameter := 1
	for _, c := range columns {
		read, value := name+"."+c.name, "sent."+c.name
		switch {
		case c.isList:
			value = fmt.Sprintf("($%d::%s[])[%[3]s_first:%[3]s_last]", parameter, c.sqlType, value)
			arrays = append(arrays, fmt.Sprintf("unnest($%d::int[]) %[3]s_first, unnest($%[2]d::int[]) %[3]s_last", parameter+1, parameter+2, c.name))
			parameter += 3
		case c.emptyIsNull:
			read, value = "coalesce("+read+", '')", "nullif("+value+", '')"
			fallthrough
		default:
			// In a select list unnest streams. In a from clause it would first copy each array.
			arrays = append(arrays, fmt.Sprintf("unnest($%d::%s[]) as %s", parameter, c.sqlType, c.name))
			parameter++
		}
		names, selected, values = append(names, c.name), append(selected, read), append(values, value)
	}
	t := &Table[T]{Columns: strings.Join(selected, ", "), name: "plenum." + name, names: strings.Join(names, ", "), columns: columns}
	t.insert = fmt.Sprintf("insert into %s (%s) select %s from (select %s) sent ",
		t.name, t.names, strings.Join(values, ", "), strings.Join(arrays, ", "))
	return t
}

// Fields returns the targets for a row of [Table.Columns].
func (t *Table[T]) Fields(row *T) []any {
	return Array(t.columns, func(c *Column[T]) any { return c.target(row) })
}

// Select has the rows that fit a condition appended to a list, when the transaction is flushed.
func (t *Table[T]) Select(tx *Tx, list *[]T, where string, args ...any) {
	Collect(tx.Queue("select "+t.Columns+" from "+t.name+" where "+where, args...), list, t.Fields)
}

// Insert queues the insertion of rows, if there are any.
func (t *Table[T]) Insert(tx *Tx, rows []T) {
	if len(rows) > 0 {
		t.InsertWith(tx, rows, "")
	}
}

// InsertWith is [Table.Insert] with more clauses, in which the rows are called "sent".
func (t *Table[T]) InsertWith(tx *Tx, rows []T, clauses string) *pgx.QueuedQuery {
	var args []any
	for _, c := range t.columns {
		args = append(args, c.arguments(rows)...)
	}
	return tx.Queue(t.insert+clauses, args...)
}

// Upsert is [Table.Insert] for distinct rows that replace those with the same first column.
func (t *Table[T]) Upsert(tx *Tx, rows []T) {
	if len(rows) > 0 {
		key, others, _ := strings.Cut(t.names, ", ")
		t.InsertWith(tx, rows, "on conflict ("+key+") do update set ("+others+") = row(excluded."+
			strings.ReplaceAll(others, ", ", ", excluded.")+")")
	}
}

// CopyUnlessRepeated inserts rows with COPY, now. That costs Postgres less for each row than
// [Table.Insert], and two round trips more. If a unique index refuses a row it inserts none,
// reports false, and leaves the transaction usable.
func (t *Table[T]) CopyUnlessRepeated(ctx context.Context, tx *Tx, rows []T) (copied bool, err error) {
	tx.Queue(`savepoint copying`)
	if err := tx.Flush(ctx); err != nil {
		return false, err
	}
	_, err = tx.conn.Conn().PgConn().CopyFrom(ctx, &copyReader[T]{table: t, rows: rows},
		"copy "+t.name+" ("+t.names+") from stdin (format binary)")
	if hasCode(err, codeUniqueViolation) {
		// By itself, since an aborted transaction cannot prepare what would be sent with it.
		return false, tx.conn.Conn().PgConn().Exec(ctx, `rollback to copying`).Close()
	}
	return err == nil, err
}

// copyReader has rows in COPY's binary format. It encodes them as they are read,
// so that Postgres starts on the first while the rest are made.
type copyReader[T any] struct {
	table   *Table[T]
	rows    []T
	pending bytes.Buffer
	next    int
}

func (r *copyReader[T]) Read(into []byte) (int, error) {
	const header, trailer = "PGCOPY\n\xff\r\n\x00" + "\x00\x00\x00\x00" + "\x00\x00\x00\x00", "\xff\xff"
	for ; r.next < len(r.rows) && r.pending.Len() < len(into); r.next++ {
		if r.next == 0 {
			r.pending.WriteString(header)
		}
		row := append(r.pending.AvailableBuffer(), 0, byte(len(r.table.columns)))
		for i := range r.table.columns {
			row = r.table.columns[i].appendValue(row, &r.rows[r.next])
		}
		r.pending.Write(row)
		if r.next == len(r.rows)-1 {
			r.pending.WriteString(trailer)
		}
	}
	return r.pending.Read(into)
}

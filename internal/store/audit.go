package store

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/postgres"
)

// Audit is an entry in the audit log. It must hold no secret.
type Audit struct {
	Seq int64
	At  time.Time
	// Refused tells a refusal from a change.
	Refused bool
	// Caller is an [access.Identity], and Address where it called from.
	Caller, Address string
	// Action is what was asked for, and Target of what.
	Action, Target string
	// Team owns the target, and its members who read audit logs see the entry.
	Team   events.Team
	Detail string
}

// QueueAudit logs entries, if the transaction commits.
func QueueAudit(tx *postgres.Tx, entries ...Audit) {
	if len(entries) == 0 {
		return
	}
	// A refused request can hold anything, and must still be logged.
	clean := func(field func(*Audit) string) []string {
		return postgres.Array(entries, func(entry *Audit) string { return Storable(field(entry), 4096) })
	}
	tx.Queue(`insert into plenum.audit (refused, caller, address, action, target, team, detail)
		select * from unnest($1::bool[], $2::text[], $3::text[], $4::text[], $5::text[], $6::text[], $7::text[])`,
		postgres.Array(entries, func(a *Audit) bool { return a.Refused }),
		clean(func(a *Audit) string { return a.Caller }),
		clean(func(a *Audit) string { return a.Address }),
		clean(func(a *Audit) string { return a.Action }),
		clean(func(a *Audit) string { return a.Target }),
		clean(func(a *Audit) string { return string(a.Team) }),
		clean(func(a *Audit) string { return a.Detail }))
}

// Storable cuts text to a number of bytes, and takes out what Postgres would refuse.
func Storable(text string, most int) string {
	return strings.ReplaceAll(strings.ToValidUTF8(text[:min(len(text), most)], "?"), "\x00", "?")
}

// Audit logs entries by themselves.
func (s *Store) Audit(ctx context.Context, entries ...Audit) error {
	err := s.db.Requests.Write(ctx, func(tx *postgres.Tx) error {
		QueueAudit(tx, entries...)
		return nil
	})
	if err != nil {
		return fmt.Errorf("write to the audit log: %w", err)
	}
	return nil
}

// AuditFilter selects entries of the audit log.
type AuditFilter struct {
	Page
	Within access.Reach
	// Caller selects all if empty.
	Caller string
}

// AuditLog lists entries of the audit log.
func (s *Store) AuditLog(ctx context.Context, filter AuditFilter) (entries []Audit, err error) {
	var where conditions
	where.add(where.within(filter.Within, owner{team: "team", dagID: "target", resolved: "true", current: "false"}))
	where.equal("caller", filter.Caller)
	query := `select seq, at, refused, caller, address, action, target, team, detail from plenum.audit` + where.page("seq", filter.Page)
	entries, err = list(ctx, s, func(a *Audit) []any {
		return []any{&a.Seq, &a.At, &a.Refused, &a.Caller, &a.Address, &a.Action, &a.Target, (*string)(&a.Team), &a.Detail}
	}, query, where.args...)
	if err != nil {
		return nil, fmt.Errorf("list the audit log: %w", err)
	}
	return entries, nil
}

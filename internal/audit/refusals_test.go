package audit_test

import (
	"context"
	"fmt"
	"os"
	"testing"

	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/audit"
	"github.com/plenum-dispatch/plenum/internal/rig"
	"github.com/plenum-dispatch/plenum/internal/store"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

func TestMain(m *testing.M) { os.Exit(testbed.Main(m)) }

func TestStrangersAreBoundedAndCountedAndKnownCallersAreNot(t *testing.T) {
	log := rig.OpenStore(t, testbed.Database(t))
	refusals := audit.NewRefusals(log, testbed.Logger(t))
	list := func(caller string) []store.Audit {
		entries, err := log.AuditLog(t.Context(), store.AuditFilter{Page: store.Page{Limit: 10_000}, Within: access.Reach{All: true}, Caller: caller})
		if err != nil {
			t.Fatal(err)
		}
		return entries
	}
	hungUp, cancel := context.WithCancel(t.Context())
	cancel()

	sent := 1000
	for range sent {
		refusals.Record(hungUp, store.Audit{Target: "a NUL \x00 and a bad byte \xff"})
	}
	testbed.Eventually(t, "a stranger's refusal to be logged again", func() bool {
		sent++
		refusals.Record(hungUp, store.Audit{Target: "last"})
		return list("")[0].Target == "last"
	})
	entries := list("")
	accounted := len(entries)
	for _, entry := range entries {
		var more int
		_, _ = fmt.Sscanf(entry.Detail, " (and %d more", &more)
		accounted += more
	}
	if accounted != sent || len(entries) > sent/2 {
		t.Errorf("%d entries account for %d of %d refusals", len(entries), accounted, sent)
	}

	for range 20 {
		refusals.Record(hungUp, store.Audit{Caller: "user:known"})
	}
	if known := list("user:known"); len(known) != 20 || !known[0].Refused {
		t.Errorf("got %+v", known)
	}
}

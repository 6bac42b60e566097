package access_test

import (
	"strings"
	"testing"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/router"
)

func direct(kind access.Kind, team events.Team) *access.Caller {
	return setup{}.caller(access.Identity{Kind: kind, Token: "token", Team: team})
}

func TestSchedulerToken(t *testing.T) {
	scheduler := direct(access.SchedulerToken, "")
	for _, permission := range []string{
		"Messages.can_create", "Messages.can_read", "Decisions.can_read", "Teams.can_create", "Dag Bundles.can_edit", "Pools.can_delete",
	} {
		wantOnly(t, scheduler, permission, global, teamA, teamB, unowned)
	}
	for _, permission := range []string{"DAGs.can_create", "Task Instances.can_edit"} {
		wantOnly(t, scheduler, permission, cleanup, etl, payroll, report, unowned)
	}
	for _, permission := range []string{
		"Users.can_create", "Roles.can_edit", "Tokens.can_create", "Bindings.can_create", "Variables.can_read", "Connections.can_read", "Queues.can_edit",
	} {
		wantOnly(t, scheduler, permission)
	}
}

func TestWorkerTaskAndMetricsTokens(t *testing.T) {
	wantOnly(t, direct(access.WorkerToken, "team_a"), "Queues.can_edit", teamA)
	wantOnly(t, direct(access.WorkerToken, ""), "Queues.can_edit", global)
	wantOnly(t, direct(access.WorkerToken, "team_a"), "Variables.can_read")

	wantOnly(t, direct(access.TaskToken, "team_a"), "Variables.can_read", global, teamA)
	wantOnly(t, direct(access.TaskToken, ""), "Connections.can_read", global)
	wantOnly(t, direct(access.TaskToken, "team_a"), "Variables.can_edit")

	wantMay(t, direct(access.MetricsToken, ""), "Metrics.can_read", global, true)
	for _, kind := range []access.Kind{access.WorkerToken, access.TaskToken, access.MetricsToken} {
		for _, permission := range []string{"DAGs.can_read", "Teams.can_read", "Messages.can_create"} {
			wantOnly(t, direct(kind, "team_a"), permission)
		}
	}
}

func TestIdentify(t *testing.T) {
	secret, expiry := access.NewSecret(access.TokenPrefix), time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	token := access.Token{Name: "ci", Kind: access.RoleToken, Role: "Op", Team: "team_a", Hash: access.HashToken(secret), ExpiresAt: &expiry}
	snapshot := access.NewSnapshot(access.Policy{Tokens: []access.Token{token}}, router.NewSnapshot(estate, router.Deployment{}))

	identity, _ := snapshot.Identify(secret, expiry.Add(-time.Second))
	wantEqual(t, identity, access.Identity{Kind: access.RoleToken, Token: "ci", Role: "Op", Team: "team_a"})
	if _, found := snapshot.Identify(secret, expiry); found {
		t.Error("the token works at its expiry")
	}
	for _, wrong := range []string{"", token.Hash, access.NewSecret(access.TokenPrefix)} {
		if _, found := snapshot.Identify(wrong, time.Time{}); found {
			t.Errorf("%q passes for the secret", wrong)
		}
	}
}

func TestPasswords(t *testing.T) {
	const password = "pässword with $ in it"
	hash, err := access.HashPassword(password)
	if err != nil || !strings.HasPrefix(hash, "$argon2id$v=19$m=19456,t=2,p=1$") {
		t.Fatalf("HashPassword = %q, %v", hash, err)
	}
	if again, _ := access.HashPassword(password); again == hash {
		t.Error("two hashes share a salt")
	}
	wantEqual(t, access.CheckPassword(hash, password), true)
	wantEqual(t, access.CheckPassword(hash, password+" "), false)
	wantEqual(t, access.CheckPassword("", ""), false)
	for _, damaged := range []string{"", password, hash[:len(hash)-4], strings.Replace(hash, "t=2", "t=0", 1), strings.Replace(hash, "2id", "2i", 1)} {
		if access.CheckPassword(damaged, password) {
			t.Errorf("the hash %q lets the password in", damaged)
		}
	}
	for _, unfit := range []string{"", strings.Repeat("x", 1025)} {
		if _, err := access.HashPassword(unfit); err == nil {
			t.Errorf("a password of %d characters is accepted", len(unfit))
		}
	}
}

func TestAHashRecordsItsOwnCost(t *testing.T) {
	// From the test suite of Argon2's reference implementation.
	const hash = "$argon2id$v=19$m=256,t=2,p=1$c29tZXNhbHQ$nf65EOgLrQMR/uIPnA4rEsF5h7TKyQwu9U1bMCHGi/4"
	wantEqual(t, access.CheckPassword(hash, "password"), true)
}

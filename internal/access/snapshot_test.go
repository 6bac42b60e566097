package access

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/plenum-dispatch/plenum/router"
)

func TestWithAgreesWithNewSnapshot(t *testing.T) {
	reader := Role{Name: "R", Scope: DeploymentScope, Permissions: []string{"DAGs.can_read"}}
	editor := Role{Name: "R", Scope: DeploymentScope, Permissions: []string{"DAGs.can_edit"}}
	roles := [][]Role{{reader}, {editor}, {editor, reader}, append(BuiltInRoles(), reader), BuiltInRoles()}
	users := [][]User{{{Username: "ann"}}, {{Username: "ann", Roles: []string{"R"}}, {Username: "bob"}}}
	users = append(users, users[1][:1])
	tokens := [][]Token{{{Name: "t", Hash: "1"}}, {{Name: "t", Hash: "2"}}}

	random := rand.New(rand.NewPCG(1, 0))
	var snapshot, want Snapshot
	for step := range 200 {
		policy := Policy{Roles: roles[random.IntN(5)], Users: users[random.IntN(3)], Tokens: tokens[random.IntN(2)]}
		catalog := router.NewSnapshot(router.Catalog{}, router.Deployment{MaxBacklog: int64(step)})
		next := snapshot.With(policy, catalog)
		if !reflect.DeepEqual(snapshot, want) {
			t.Fatalf("step %d changed the receiver", step)
		}
		if snapshot, want = *next, *NewSnapshot(policy, catalog); !reflect.DeepEqual(snapshot, want) {
			t.Fatalf("step %d:\n got %+v\nwant %+v", step, snapshot, want)
		}
	}
}

func TestWithSharesWhatHasNotChanged(t *testing.T) {
	shared := func(a, b any) bool { return reflect.ValueOf(a).Pointer() == reflect.ValueOf(b).Pointer() }
	policy := Policy{Roles: BuiltInRoles(), Users: []User{{Username: "ann"}}, Tokens: []Token{{Name: "t"}}}
	before := NewSnapshot(policy, nil)
	policy.Roles = append(slices.Clone(policy.Roles), Role{Name: "new"})
	after := before.With(policy, nil)
	if !shared(before.users, after.users) || !shared(before.tokens, after.tokens) {
		t.Error("a new role had the users or the tokens indexed again")
	}
	if !shared(before.roles["Viewer"], after.roles["Viewer"]) {
		t.Error("a new role had another role's permissions parsed again")
	}
}

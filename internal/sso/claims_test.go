package sso

import (
	"encoding/json"
	"reflect"
	"testing"

	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/config"
)

func TestClaims(t *testing.T) {
	tests := map[string]struct {
		claims, groupsClaim string
		want                person
	}{
		"a list":              {`{"groups": ["a", 7, "b"]}`, "groups", person{groups: []string{"a", "b"}}},
		"a lone group":        {`{"groups": "a b"}`, "groups", person{groups: []string{"a b"}}},
		"inside an object":    {`{"realm_access": {"roles": ["a"]}}`, "realm_access.roles", person{groups: []string{"a"}}},
		"a name with dots":    {`{"https://example.com/groups": ["a"]}`, "https://example.com/groups", person{groups: []string{"a"}}},
		"no list":             {`{"groups": {"a": true}}`, "groups", person{}},
		"an unverified email": {`{"email": "a@example.com", "email_verified": false}`, "groups", person{}},
		"a spoiled profile":   {`{"given_name": "a\u0000", "family_name": 7}`, "groups", person{}},
		"a profile": {
			`{"email": "a@example.com", "given_name": "A", "family_name": "B"}`, "groups",
			person{User: access.User{Username: "a@example.com", Email: "a@example.com", FirstName: "A", LastName: "B"}},
		},
	}
	for name, tt := range tests {
		t.Run(name, func(t *testing.T) {
			var said claims
			if err := json.Unmarshal([]byte(tt.claims), &said); err != nil {
				t.Fatal(err)
			}
			if got := said.person(config.OIDC{UsernameClaim: "email", GroupsClaim: tt.groupsClaim}, ""); !reflect.DeepEqual(got, tt.want) {
				t.Errorf("got %+v, want %+v", got, tt.want)
			}
		})
	}
}

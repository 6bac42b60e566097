package sso

import (
	"strings"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/config"
)

// person is somebody whom the provider vouches for, with no roles or teams yet.
type person struct {
	access.User
	groups []string
}

// claims are what a provider says of somebody, as decoded JSON.
type claims map[string]any

func (c claims) person(settings config.OIDC, subject string) person {
	if c["email_verified"] == false {
		delete(c, "email") // Anybody could have typed it, and commands find users by it.
	}
	return person{
		User: access.User{
			Issuer: settings.Issuer, Subject: subject, Username: c.name(settings.UsernameClaim),
			Email: c.name("email"), FirstName: c.name("given_name"), LastName: c.name("family_name"),
		},
		groups: c.list(settings.GroupsClaim),
	}
}

// find returns a claim, or nil. The whole path is tried first, since a claim's
// own name may have dots: https://example.com/groups.
func (c claims) find(path string) any {
	if value, found := c[path]; found {
		return value
	}
	outer, rest, _ := strings.Cut(path, ".")
	if inner, isObject := c[outer].(map[string]any); isObject {
		return claims(inner).find(rest)
	}
	return nil
}

// name drops what the catalog would refuse. Otherwise people could keep a role
// that they have lost by spoiling their own profile.
func (c claims) name(path string) string {
	if text, _ := c.find(path).(string); events.CheckName(text) == nil {
		return text
	}
	return ""
}

// list takes a lone string too, which is how some providers send a list of one.
func (c claims) list(path string) (texts []string) {
	switch value := c.find(path).(type) {
	case string:
		return []string{value}
	case []any:
		for _, item := range value {
			if text, isText := item.(string); isText {
				texts = append(texts, text)
			}
		}
	}
	return texts
}

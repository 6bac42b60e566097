package config

import (
	"maps"
	"net/url"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/trust"
)

// OIDCCallbackPath is where a provider sends people back to.
const OIDCCallbackPath = "/sso/callback"

// OIDC is single sign-on, which is off unless Issuer is set.
type OIDC struct {
	Issuer       string
	ClientID     string
	ClientSecret string // Empty for a public client.
	RedirectURL  string // Its path is [OIDCCallbackPath].
	Scopes       []string
	CAFile       string // An authority to trust besides the system's.

	UsernameClaim, GroupsClaim string
	// Groups has the provider's groups whose members may sign in.
	Groups map[string]Membership
}

// Membership is what the members of a group get. It may be nothing.
type Membership struct {
	Roles []string      `json:"roles"`
	Teams []events.Team `json:"teams"`
}

var (
	// Over plain HTTP, whoever is on the path could supply the signing keys.
	issuerURL = checked("the provider's https:// address, without /.well-known/…; http:// works on loopback only", func(text string) bool {
		address, ok := plainURL(text)
		return ok && !strings.Contains(address.Path, "/.well-known/") && (address.Scheme == "https" || trust.IsLoopback(address.Hostname()))
	})
	redirectURL = checked("Plenum's address as browsers know it, such as https://plenum.example.com"+OIDCCallbackPath, func(text string) bool {
		address, ok := plainURL(text)
		return ok && address.Path == OIDCCallbackPath
	})

	scopes = format[[]string]{"scopes with spaces between, and openid among them", func(text string) ([]string, bool) {
		list := strings.Fields(strings.ReplaceAll(unquote(text), ",", " "))
		return list, slices.Contains(list, "openid")
	}}

	memberships = format[map[string]Membership]{
		`a JSON object that names each group once, such as {"data-eng": {"roles": ["Op"], "teams": ["analytics"]}}`,
		func(text string) (groups map[string]Membership, ok bool) {
			err := json.Unmarshal([]byte(unquote(text)), &groups, json.RejectUnknownMembers(true))
			return groups, err == nil && len(groups) > 0
		},
	}
)

// plainURL parses an HTTP address that has no login, query or fragment.
func plainURL(text string) (*url.URL, bool) {
	address, err := url.Parse(text)
	return address, err == nil && isURL(text, "http", "https") && address.User == nil && !strings.ContainsAny(text, "?#")
}

func (r *reading) checkOIDCCompanions(o OIDC) {
	r.checkCompanion("oidc_issuer", o.Issuer, "oidc_client_id", "give the id under which the provider knows Plenum")
	r.checkCompanion("oidc_issuer", o.Issuer, "oidc_redirect_url", "give Plenum's address, ending in "+OIDCCallbackPath)
	r.checkCompanion("oidc_issuer", o.Issuer, "oidc_groups", "say which groups may sign in")
	r.checkCompanion("oidc_client_id", o.ClientID, "oidc_issuer", "name the provider")
}

// groups only warns, since a scheduler may yet bring the team.
func (t *teamCheck) groups() {
	var groups map[string]Membership
	mapping := plenumOption("oidc_groups")
	(&reading{Config: t.Config}).read(mapping, into(&groups, memberships))
	from, _ := t.find(mapping)
	for _, group := range slices.Sorted(maps.Keys(groups)) {
		for _, team := range groups[group].Teams {
			if !slices.Contains(t.existing, team) {
				t.problems.warn(from.where, mapping.String()+": group "+quote(group)+" gives team "+quote(string(team))+", which does not exist", t.advice(team))
			}
		}
	}
}

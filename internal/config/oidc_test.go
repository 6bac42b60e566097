package config

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
)

const singleSignOn = `[plenum]
oidc_issuer = https://id.example/realms/data
oidc_client_id = plenum
oidc_client_secret_cmd = echo ` + secret + `
oidc_redirect_url = https://plenum.example/sso/callback
oidc_scopes = openid, groups
oidc_username_claim = email
oidc_groups_claim = realm_access.roles
oidc_groups = {
    "data-eng": {"roles": ["Op"], "teams": ["analytics"]},
    "guests": {}
  }
`

func TestOIDCSettings(t *testing.T) {
	want := OIDC{
		Issuer: "https://id.example/realms/data", ClientID: "plenum", ClientSecret: secret, RedirectURL: "https://plenum.example/sso/callback",
		Scopes: []string{"openid", "groups"}, UsernameClaim: "email", GroupsClaim: "realm_access.roles",
		Groups: map[string]Membership{"data-eng": {Roles: []string{"Op"}, Teams: []events.Team{"analytics"}}, "guests": {}},
	}
	if got := soundSettings(t, load(t, singleSignOn)).OIDC; !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func TestOIDCMistakes(t *testing.T) {
	for variable, want := range map[string][]string{
		"ISSUER=http://127.0.0.1:5556/dex":                           nil,
		"ISSUER=http://id.example":                                   {"is not valid…loopback only"},
		"ISSUER=https://id.example/.well-known/openid-configuration": {"is not valid…without /.well-known/"},
		"ISSUER=":                             {"oidc_client_id needs oidc_issuer"},
		"CLIENT_ID=":                          {"oidc_issuer needs oidc_client_id"},
		"CLIENT_SECRET=":                      nil,
		"CLIENT_SECRET=" + secret + "\nmore":  {"oidc_client_secret: the value is not valid"},
		"REDIRECT_URL=":                       {"oidc_issuer needs oidc_redirect_url"},
		"REDIRECT_URL=https://plenum.example": {"is not valid…/sso/callback"},
		"SCOPES=profile":                      {"openid among them"},
		"GROUPS=":                             {"oidc_issuer needs oidc_groups"},
		"GROUPS={}":                           {"a JSON object"},
		`GROUPS={"a": {"role": ["Op"]}}`:      {"a JSON object"},
		`GROUPS={"a": {}, "a": {}}`:           {"each group once"},
	} {
		t.Run(variable, func(t *testing.T) {
			_, problems := load(t, singleSignOn, "AIRFLOW__PLENUM__OIDC_"+variable).Settings()
			checkProblems(t, problems, want...)
		})
	}
}

func TestOIDCGroupOfAMissingTeam(t *testing.T) {
	c := load(t, singleSignOn)
	checkProblems(t, c.CheckTeams([]events.Team{"analytics"}))
	checkProblems(t, c.CheckTeams([]events.Team{"analytic"}), `:9: warning: …group "data-eng" gives team "analytics"…did you mean analytic?`)
}

func TestOIDCClientSecretIsNotListed(t *testing.T) {
	entries, err := load(t, "[plenum]\noidc_client_secret = "+secret).List()
	if listed := fmt.Sprint(entries); err != nil || strings.Contains(listed, secret) || !strings.Contains(listed, "oidc_client_secret "+hidden) {
		t.Errorf("got %s, %v", listed, err)
	}
}

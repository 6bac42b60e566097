package console

import (
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/apiclient"
)

type tokensView struct {
	Tokens paged[api.Token]
	Users  []string
	grantable
}

func loadTokens(v *visit) any {
	tokens := matching(v, list[api.Token](v, "/tokens"), func(token api.Token) string {
		return fmt.Sprintln(token.Name, token.Kind, token.User, token.Role, token.Team)
	})
	view := tokensView{Tokens: paginate(v, "page", pageSize, tokens)}
	if v.May.CreateAnyToken {
		view.Users, view.grantable = usernames(v), loadGrantable(v)
	}
	return view
}

type tokenView struct {
	api.Token
	Bindings *bindingsView
}

func loadToken(v *visit) any {
	token, found := listed(v, "token", func(token api.Token) string { return token.Name })
	if !found {
		return nil
	}
	view := tokenView{Token: token}
	if !view.Kind.Direct() {
		view.Bindings = loadBindings(v, access.Binding{Token: view.Name})
	}
	return view
}

func createToken(v *visit) notice {
	kind, name, _ := strings.Cut(v.field("acts_as"), ":")
	token := api.NewToken{Name: v.trimmed("name"), Kind: access.Kind(kind), Team: events.Team(v.field("team"))}
	switch token.Kind {
	case access.UserToken:
		token.User = name
	case access.RoleToken:
		token.Role = name
	}
	if text := v.field("days"); text != "" {
		days, err := strconv.Atoi(text)
		if err != nil {
			v.fail(http.StatusUnprocessableEntity, "the days until a token expires must be a whole number")
		}
		token.ExpiresAt = new(time.Now().AddDate(0, 0, days))
	}
	created := send[api.CreatedToken](v, http.MethodPost, "/tokens", token)
	return notice{Text: "Created token " + token.Name + ". Copy its secret now, since it is never shown again.", Secret: created.Secret}
}

func revokeToken(v *visit) notice {
	name := v.field("name")
	return v.change("Revoked token "+name+".", http.MethodDelete, apiclient.Path("tokens", name), nil)
}

package console

import (
	"net/http"
	"strings"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/api"
)

// bindingsView is the Dag access of a user, a team or a token, or that to a Dag.
type bindingsView struct {
	// Holder or DagID is set if the page is about one, and the form then leaves it out.
	Holder, DagID string
	Rows          paged[bindingRow]
	// The rest are the form's choices.
	Roles         []string
	Users, Tokens []string
	Teams         []events.Team
}

type bindingRow struct {
	access.Binding
	// Editable is false for a binding that reaches further than this page shows:
	// a team's on a user's page, or a tag's on a Dag's.
	Editable bool
}

// Holder is the binding's, as a form gives it.
func (b bindingRow) Holder() string { return holderOf(b.Binding) }

func holderOf(binding access.Binding) string {
	switch {
	case binding.User != "":
		return "user:" + binding.User
	case binding.Team != "":
		return "team:" + string(binding.Team)
	case binding.Token != "":
		return "token:" + binding.Token
	}
	return ""
}

func loadAllBindings(v *visit) any {
	if !v.May.ReadBindings {
		return list[access.Binding](v, "/bindings") // For the API's refusal.
	}
	return loadBindings(v, access.Binding{})
}

// loadBindings lists those that concern the one field that is set, or with none
// all. It is nil for a visitor who may not read bindings.
func loadBindings(v *visit, about access.Binding) *bindingsView {
	if !v.May.ReadBindings {
		return nil
	}
	view := &bindingsView{Holder: holderOf(about), DagID: about.DagID}
	var rows []bindingRow
	for _, binding := range list[access.Binding](v, "/bindings", "user", about.User, "team_name", string(about.Team), "dag_id", about.DagID) {
		if about.Token == "" || about.Token == binding.Token {
			own := (view.Holder == "" || view.Holder == holderOf(binding)) && (about.DagID == "" || binding.DagID != "")
			rows = append(rows, bindingRow{binding, own && v.May.EditBindings})
		}
	}
	view.Rows = paginate(v, "bindings", pageSize, matching(v, rows, bindingRow.String))
	if !v.May.EditBindings {
		return view
	}

	view.Roles, view.Teams = roleNames(v, access.DagScope), teamNames(v)
	if view.Holder == "" {
		view.Users = usernames(v)
		for _, token := range list[api.Token](v, "/tokens") {
			if !token.Kind.Direct() {
				view.Tokens = append(view.Tokens, token.Name)
			}
		}
	}
	return view
}

// withBindings adds the actions of the template "bindings" to a page's own.
func withBindings(own actions) actions {
	own["bind"], own["rebind"], own["unbind"] = bind, rebind, unbind
	return own
}

// binding reads one from the form.
func (v *visit) binding() access.Binding {
	binding := access.Binding{Role: v.field("role"), DagTeam: events.Team(v.field("dag_team"))}
	switch kind, name, _ := strings.Cut(v.field("holder"), ":"); kind {
	case "user":
		binding.User = name
	case "team":
		binding.Team = events.Team(name)
	case "token":
		binding.Token = name
	}
	if v.field("by") == "dag_tag" {
		binding.DagTag = v.field("dags")
	} else {
		binding.DagID = v.field("dags")
	}
	return binding
}

func bind(v *visit) notice {
	binding := v.binding()
	binding.DagID, binding.DagTag = strings.TrimSpace(binding.DagID), strings.TrimSpace(binding.DagTag)
	return v.change("Added "+binding.String()+".", http.MethodPost, "/bindings", binding)
}

func unbind(v *visit) notice {
	binding := v.binding()
	return v.change("Removed "+binding.String()+".", http.MethodPost, "/bindings/remove", binding)
}

// rebind changes a binding's role. It adds before it removes, so that its holder is never without.
func rebind(v *visit) notice {
	old, changed := v.binding(), v.binding()
	if changed.Role = v.field("new_role"); changed == old {
		return notice{Text: "The role is unchanged."}
	}
	done := v.change("It is now "+changed.String()+".", http.MethodPost, "/bindings", changed)
	send[api.Changes](v, http.MethodPost, "/bindings/remove", old)
	return done
}

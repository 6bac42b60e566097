package access

import (
	"fmt"
	"time"

	"github.com/plenum-dispatch/plenum/events"
)

// Policy is who holds what. Each list is sorted by name, and bindings by [Binding.Key].
type Policy struct {
	Roles    []Role    `json:"roles"`
	Users    []User    `json:"users"`
	Bindings []Binding `json:"bindings"`
	Tokens   []Token   `json:"tokens"`
}

// Scope says how a role is given out.
type Scope string

// The scopes.
const (
	// DeploymentScope roles are held by users and tokens.
	DeploymentScope Scope = "deployment"
	// DagScope roles are bound to Dags.
	DagScope Scope = "dag"
)

// Role is a named set of permissions.
type Role struct {
	Name  string `json:"name"`
	Scope Scope  `json:"scope"`
	// Permissions are sorted, and spelled by [Scope.Spell]. Of a built-in role
	// only the Dag-level ones are here: see [Role.AllPermissions].
	Permissions []string `json:"permissions"`
}

// User is a person.
type User struct {
	Username  string        `json:"username"`
	Email     string        `json:"email"`
	FirstName string        `json:"firstname"`
	LastName  string        `json:"lastname"`
	Roles     []string      `json:"roles"`
	Teams     []events.Team `json:"teams"`
	// PasswordHash is from [HashPassword], and empty for a user who has no password.
	PasswordHash string `json:"password_hash"`
	// Issuer and Subject are who the user is to an identity provider. Both are
	// empty for a local user.
	Issuer  string `json:"issuer"`
	Subject string `json:"subject"`
}

// IsLocal reports whether the user was made here, and not by single sign-on.
func (u User) IsLocal() bool { return u.Issuer == "" }

// UserOf finds the user whom an identity provider knows as subject.
func (p Policy) UserOf(issuer, subject string) (User, bool) {
	for _, user := range p.Users {
		if !user.IsLocal() && user.Issuer == issuer && user.Subject == subject {
			return user, true
		}
	}
	return User{}, false
}

// Binding gives a Dag role to one of a user, a team and a token, on one of a Dag
// id and a tag.
type Binding struct {
	Role   string      `json:"role"`
	User   string      `json:"user,omitempty"`
	Team   events.Team `json:"team,omitempty"`
	Token  string      `json:"token,omitempty"`
	DagID  string      `json:"dag_id,omitempty"`
	DagTag string      `json:"dag_tag,omitempty"`
	// DagTeam confines the binding to one team's Dags. Without it, any team can
	// share a Dag by giving it the tag.
	DagTeam events.Team `json:"dag_team,omitempty"`
}

// Key is different for each binding.
func (b Binding) Key() string {
	return fmt.Sprintf("%q", []string{b.Role, b.User, string(b.Team), b.Token, b.DagID, b.DagTag, string(b.DagTeam)})
}

func (b Binding) String() string {
	holder := fmt.Sprintf("user %q", b.User)
	if b.Team != "" {
		holder = "team " + string(b.Team)
	} else if b.Token != "" {
		holder = fmt.Sprintf("token %q", b.Token)
	}
	dags := fmt.Sprintf("Dag %q", b.DagID)
	if b.DagTag != "" {
		dags = fmt.Sprintf("Dags tagged %q", b.DagTag)
	}
	if b.DagTeam != "" {
		dags += " of team " + string(b.DagTeam)
	}
	return fmt.Sprintf("Dag role %q for %s on %s", b.Role, holder, dags)
}

// Kind says where a token's rights come from.
type Kind string

// The kinds of token. All but the first two are direct: they have fixed rights,
// and take no Dag role.
const (
	// UserToken acts as its user.
	UserToken Kind = "user"
	// RoleToken holds one role, and may belong to one team.
	RoleToken      Kind = "role"
	SchedulerToken Kind = "scheduler"
	// WorkerToken serves its team's queues, or with no team the global ones.
	WorkerToken  Kind = "worker"
	MetricsToken Kind = "metrics"
	// TaskToken is handed to a running task, and is in no policy.
	TaskToken Kind = "task"
)

// Direct reports whether tokens of the kind have fixed rights.
func (k Kind) Direct() bool { return k != UserToken && k != RoleToken }

// Token is a named secret, of which only the hash is kept.
type Token struct {
	Name string `json:"name"`
	Kind Kind   `json:"kind"`
	// User is set for a [UserToken], and Role for a [RoleToken].
	User string      `json:"username"`
	Role string      `json:"role"`
	Team events.Team `json:"team_name"`
	// Hash is from [HashToken].
	Hash      string     `json:"hash"`
	CreatedAt time.Time  `json:"created_at"`
	ExpiresAt *time.Time `json:"expires_at"`
}

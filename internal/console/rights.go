package console

import (
	"net/http"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/access"
	"github.com/plenum-dispatch/plenum/internal/api"
)

// rights are the API's answers about which of its routes would let the visitor
// in. They choose what to show, and guard nothing.
type rights struct {
	ReadTeams, ReadBundles, ReadPools, ReadDags, ReadTasks, EditTasks, ReadAssets bool

	ReadUsers, EditUsers, ReadRoles, EditRoles, ReadBindings, EditBindings bool
	CreateAnyToken, RevokeAnyToken, SetOwnPassword, ReadAudit              bool
}

func (r *rights) questions() []question {
	return []question{
		anywhere(&r.ReadTeams, access.Teams.Can(access.Read)),
		anywhere(&r.ReadBundles, access.Bundles.Can(access.Read)),
		anywhere(&r.ReadPools, access.Pools.Can(access.Read)),
		anywhere(&r.ReadDags, access.Dags.Can(access.Read)),
		anywhere(&r.ReadTasks, access.TaskInstances.Can(access.Read)),
		anywhere(&r.EditTasks, access.TaskInstances.Can(access.Edit)),
		anywhere(&r.ReadAssets, access.Assets.Can(access.Read)),
		anywhere(&r.ReadUsers, access.Users.Can(access.Read)),
		anywhere(&r.EditUsers, access.Users.Can(access.Edit)),
		anywhere(&r.ReadRoles, access.Roles.Can(access.Read)),
		anywhere(&r.EditRoles, access.Roles.Can(access.Edit)),
		anywhere(&r.ReadBindings, access.Bindings.Can(access.Read)),
		anywhere(&r.EditBindings, access.Bindings.Can(access.Create)),
		anywhere(&r.CreateAnyToken, access.Tokens.Can(access.Create)),
		anywhere(&r.RevokeAnyToken, access.Tokens.Can(access.Delete)),
		anywhere(&r.SetOwnPassword, access.MyPassword.Can(access.Edit)),
		// Anywhere would count a Dag role's auditLog, which is Airflow's log and not this one.
		inTeam(&r.ReadAudit, access.AuditLogs.Can(access.Read), ""),
	}
}

// question is one for the API, and the place for its answer.
type question struct {
	api.ShortQuestion
	allowed *bool
}

func anywhere(allowed *bool, permission access.Permission) question {
	return question{api.ShortQuestion{Permission: permission.String(), Anywhere: true}, allowed}
}

func inTeam(allowed *bool, permission access.Permission, team events.Team) question {
	return question{api.ShortQuestion{Permission: permission.String(), Team: team}, allowed}
}

func onDag(allowed *bool, permission access.Permission, dagID string) question {
	return question{api.ShortQuestion{Permission: permission.String(), DagID: dagID}, allowed}
}

// ask has the questions answered, in one call.
func (v *visit) ask(questions ...question) {
	asked := api.OwnQuestions{Questions: make([]api.ShortQuestion, len(questions))}
	for i, question := range questions {
		asked.Questions[i] = question.ShortQuestion
	}
	for i, allowed := range send[api.Answers](v, http.MethodPost, "/access/self", asked).Allowed {
		*questions[i].allowed = allowed
	}
}

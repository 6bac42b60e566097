package api

import (
	"log/slog"
	"net/http"
	"reflect"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/plenum-dispatch/plenum/dispatcher"
	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/audit"
	"github.com/plenum-dispatch/plenum/internal/ledger"
	"github.com/plenum-dispatch/plenum/internal/secrets"
	"github.com/plenum-dispatch/plenum/internal/store"
	"github.com/plenum-dispatch/plenum/router"
)

// Prefix is where the API's routes are.
const Prefix = "/api/v1"

// Config is what the API stands on.
type Config struct {
	Store      *store.Store
	Ledger     *ledger.Ledger
	Dispatcher *dispatcher.Dispatcher
	Refusals   *audit.Refusals
	Keyring    *secrets.Keyring
	Sources    *secrets.Sources
	Metrics    prometheus.Gatherer
	Logger     *slog.Logger

	Version string
	// NATSURL is where clients are told to find NATS.
	NATSURL string
	// Bundles are those of dag_bundle_config_list.
	Bundles         []router.Bundle
	SessionLifetime time.Duration
	// OpenMetrics serves /metrics without a token.
	OpenMetrics bool
}

type server struct {
	Config
	api     huma.API
	signIns *signInLimits
}

// New returns the handler for the API, /metrics, /healthz and /readyz.
func New(config Config) http.Handler {
	mux := http.NewServeMux()
	s := &server{Config: config, api: humago.New(mux, describe(config.Version)), signIns: newSignInLimits()}
	for _, add := range []func(){
		s.sessionRoutes, s.applyRoutes, s.teamRoutes, s.poolRoutes, s.dagRoutes, s.taskRoutes, s.operationRoutes, s.assetRoutes,
		s.runRoutes, s.roleRoutes, s.userRoutes, s.tokenRoutes, s.bindingRoutes, s.checkRoutes, s.secretRoutes, s.auditRoutes,
		s.decisionRoutes, s.renewRoutes, s.usageRoutes, s.executorRoutes,
	} {
		add()
	}
	s.probeRoutes(mux)
	return withSlashAsName(mux)
}

// Patterns are where to mount the handler on a mux that serves other things too.
func Patterns() []string {
	return []string{"/api/", "/metrics", "/healthz", "/readyz", "/openapi.json", "/openapi.yaml", "/openapi-3.0.json", "/openapi-3.0.yaml"}
}

func describe(version string) huma.Config {
	config := huma.DefaultConfig("Plenum", version)
	config.Info.Description = "Each operation lists under x-permissions the sets of permissions of which a caller needs one."
	config.Components.SecuritySchemes = map[string]*huma.SecurityScheme{"token": {Type: "http", Scheme: "bearer"}}
	// The documentation page would load scripts from the internet, and the schema
	// links would add a field to every answer.
	config.DocsPath, config.SchemasPath, config.CreateHooks = "", "", nil
	config.RejectUnknownQueryParameters = true
	config.Transformers = []huma.Transformer{withoutValues}
	for _, nullable := range []reflect.Type{reflect.TypeFor[events.Team](), reflect.TypeFor[events.Reason]()} {
		config.Components.Schemas.RegisterTypeAlias(nullable, reflect.TypeFor[stringOrNull]())
	}
	return config
}

type stringOrNull string

func (stringOrNull) Schema(huma.Registry) *huma.Schema {
	return &huma.Schema{Type: huma.TypeString, Nullable: true}
}

// withoutValues keeps validation errors from echoing a request, which may hold a
// password or a variable's value.
func withoutValues(_ huma.Context, _ string, body any) (any, error) {
	if problem, isError := body.(*huma.ErrorModel); isError {
		for _, detail := range problem.Errors {
			detail.Value = nil
		}
	}
	return body, nil
}

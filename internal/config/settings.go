package config

import (
	"log/slog"
	"time"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors"
)

// Settings is what Plenum itself takes from the configuration.
type Settings struct {
	DataDir       string
	DatabaseURL   string // Empty for the private Postgres.
	NATSURL       string // Empty for the embedded server.
	NATSListen    string // Port 0 picks a free one.
	NATSAdvertise string // Where clients are told to find NATS; empty for where it is.
	Listen        string // Port 0 picks a free one.

	// TLSCertFile and TLSKeyFile, both set or neither, serve HTTP and the embedded NATS.
	TLSCertFile, TLSKeyFile string
	TLSCAFile               string // An authority to trust besides the system's.

	NATSCalloutSeed string // Signs the answers to an external server's auth callout.
	NATSAccount     string // Where the callout puts clients.
	NATSSystemURL   string // A login to the system account, which can disconnect clients.

	NATSSyncInterval time.Duration // Zero syncs every write.
	StreamReplicas   int           // Zero is automatic.
	IntakeMaxBytes   int64
	OutMaxBytes      int64

	LeaseTimeout time.Duration
	MaxBacklog   int64 // Waiting tasks, for each team.
	Retention    time.Duration

	AuditRetention  time.Duration
	SessionLifetime time.Duration
	OIDC            OIDC

	FernetKeys                     []string // The first encrypts. Empty if none is configured.
	VariablesFile, ConnectionsFile string   // Empty for none.

	LogLevel  slog.Level
	LogFormat string // "text" or "json".

	// URL and Token are for client commands. Empty means the local server and its token file.
	URL, Token string

	MultiTeam bool
	Executors executors.List // Only the global ones if MultiTeam is off.
	// Unconfigured says that there is no file, and no executor list in the environment.
	Unconfigured bool

	// Parallelism is set for the global team and each team in Executors. Zero is unlimited.
	Parallelism map[events.Team]int

	Bundles []Bundle
}

// plenumKey is one key of the [plenum] section.
type plenumKey struct {
	name      string
	fallback  string
	sensitive bool
	set       setter
}

// keys is the whole of [plenum], bound to the fields of s. A new key needs a
// row here, and one in docs/configuration.md.
func (s *Settings) keys() []plenumKey {
	return []plenumKey{
		{name: "data_dir", fallback: "{PLENUM_HOME}", set: into(&s.DataDir, oneLine)},
		{name: "database_url", sensitive: true, set: into(&s.DatabaseURL, postgresURL)},
		{name: "nats_url", sensitive: true, set: into(&s.NATSURL, natsURLs)},
		{name: "nats_listen", fallback: "127.0.0.1:4222", set: into(&s.NATSListen, listenAddress)},
		{name: "nats_advertise", set: into(&s.NATSAdvertise, natsURLs)},
		{name: "nats_callout_seed", sensitive: true, set: into(&s.NATSCalloutSeed, accountSeed)},
		{name: "nats_account", fallback: "PLENUM", set: into(&s.NATSAccount, accountName)},
		{name: "nats_system_url", sensitive: true, set: into(&s.NATSSystemURL, natsURLs)},
		{name: "nats_sync_interval", fallback: "120", set: into(&s.NATSSyncInterval, syncInterval)},
		{name: "stream_replicas", fallback: "0", set: into(&s.StreamReplicas, replicas)},
		{name: "intake_max_mb", fallback: "1024", set: into(&s.IntakeMaxBytes, mebibytes)},
		{name: "out_max_mb", fallback: "1024", set: into(&s.OutMaxBytes, mebibytes)},
		{name: "listen", fallback: "127.0.0.1:8480", set: into(&s.Listen, listenAddress)},
		{name: "tls_cert_file", set: into(&s.TLSCertFile, oneLine)},
		{name: "tls_key_file", set: into(&s.TLSKeyFile, oneLine)},
		{name: "tls_ca_file", set: into(&s.TLSCAFile, oneLine)},
		{name: "lease_timeout", fallback: "60", set: into(&s.LeaseTimeout, leaseSeconds)},
		{name: "max_backlog", fallback: "1000000", set: into(&s.MaxBacklog, positiveCount)},
		{name: "retention_days", fallback: "30", set: into(&s.Retention, days)},
		{name: "audit_retention_days", fallback: "365", set: into(&s.AuditRetention, days)},
		{name: "session_hours", fallback: "12", set: into(&s.SessionLifetime, hours)},
		{name: "oidc_issuer", set: into(&s.OIDC.Issuer, issuerURL)},
		{name: "oidc_client_id", set: into(&s.OIDC.ClientID, oneLine)},
		{name: "oidc_client_secret", sensitive: true, set: into(&s.OIDC.ClientSecret, oneLine)},
		{name: "oidc_redirect_url", set: into(&s.OIDC.RedirectURL, redirectURL)},
		{name: "oidc_scopes", fallback: "openid profile email", set: into(&s.OIDC.Scopes, scopes)},
		{name: "oidc_ca_file", set: into(&s.OIDC.CAFile, oneLine)},
		{name: "oidc_username_claim", fallback: "preferred_username", set: into(&s.OIDC.UsernameClaim, oneLine)},
		{name: "oidc_groups_claim", fallback: "groups", set: into(&s.OIDC.GroupsClaim, oneLine)},
		{name: "oidc_groups", set: into(&s.OIDC.Groups, memberships)},
		{name: "variables_file", set: into(&s.VariablesFile, oneLine)},
		{name: "connections_file", set: into(&s.ConnectionsFile, oneLine)},
		{name: "log_level", fallback: "info", set: into(&s.LogLevel, logLevel)},
		{name: "log_format", fallback: "text", set: into(&s.LogFormat, logFormat)},
		{name: "url", set: into(&s.URL, httpURL)},
		{name: "token", sensitive: true, set: into(&s.Token, oneLine)},
	}
}

// plenumKeys is for callers that want the table and no values.
func plenumKeys() []plenumKey { return new(Settings).keys() }

// Settings returns the typed settings, and every problem that can be found
// without knowing which teams exist. A setting with a mistake has its default,
// and none should be acted on unless [Problems.Err] is nil.
func (c *Config) Settings() (Settings, Problems) {
	var s Settings
	r := reading{Config: c}
	r.problems = append(r.problems, c.file.problems...)

	for _, key := range s.keys() {
		r.read(plenumOption(key.name), key.set)
	}
	s.MultiTeam = r.multiTeam()
	s.Executors = r.executors(s.MultiTeam)
	listed, _ := c.find(executorOption)
	s.Unconfigured = c.file.path == "" && listed.kind == fromDefault
	s.Parallelism = r.parallelism(s.Executors.Teams())
	s.Bundles = r.bundles()
	s.FernetKeys = r.fernetKeys()
	r.fillSecretFiles(&s)

	r.checkCompanions(&s)
	r.checkPlenumKeys()
	r.checkSpelling()
	r.checkTeamValues()
	return s, r.problems.sorted(c.file.path)
}

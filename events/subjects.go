package events

// The JetStream streams.
const (
	// InStream holds messages from their publishing until the ledger has them.
	InStream = "PLENUM_IN"
	// OutStream holds outcomes and run requests, for schedulers to replay.
	OutStream = "PLENUM_OUT"
)

// The subjects on which a scheduler publishes for any team. They are the shared
// line at intake, and each team also has a line of its own.
const (
	TaskSubject  = "plenum.in.task"
	AssetSubject = "plenum.in.asset"
)

// TeamTaskSubject takes the same messages as [TaskSubject], in the team's own
// line at intake. It only picks the line: the catalog decides a task's team.
func TeamTaskSubject(team Team) string { return TaskSubject + "." + team.Token() }

// TeamAssetSubject is like [TeamTaskSubject], for the asset events that the team produces.
func TeamAssetSubject(team Team) string { return AssetSubject + "." + team.Token() }

// LookupSubject tells a publisher which team's subject to use. The request is a
// JSON array of up to [MaxBatch] Dag ids, with a reply subject under "_INBOX.".
// The answer is a JSON object from each known Dag's id to its [Team.Token].
const LookupSubject = "plenum.lookup.teams"

// OutSubjects matches everything on [OutStream].
const OutSubjects = "plenum.out.>"

// OutcomeSubject carries arrays of [Outcome] for a team's tasks.
func OutcomeSubject(team Team) string { return "plenum.out.task." + team.Token() }

// RunSubject carries arrays of [Run] for a team's Dags.
func RunSubject(team Team) string { return "plenum.out.run." + team.Token() }

// AttachSubject takes an [Attach] from a worker of the team's executors.
func AttachSubject(team Team) string { return "plenum.worker." + team.Token() + ".attach" }

// ExchangeSubject takes an [Exchange] from a worker of the team's executors.
func ExchangeSubject(team Team) string { return "plenum.worker." + team.Token() + ".exchange" }

// QueueSubject carries an empty message when there is news for one worker,
// which then sends an [Exchange].
func QueueSubject(team Team, workerID string) string {
	return "plenum.queue." + team.Token() + "." + workerID
}

// InboxSubject is where a worker is answered. A request that asks for its
// reply anywhere but under its own team's inbox is dropped.
func InboxSubject(team Team, name string) string {
	return "plenum.inbox." + team.Token() + "." + name
}

package events

// Limits on what is sent in.
const (
	// MaxBatch is the most objects in one message.
	MaxBatch = 1000
	// MaxMessageBytes is the most that Plenum and its libraries put in one
	// message. It leaves room for headers under NATS's default of 1 MiB.
	MaxMessageBytes = 1000 << 10
	// MaxPayloadBytes is the size of the largest payload or extra.
	MaxPayloadBytes = 256 << 10
	// MaxNameLength is the most characters in an id or a name.
	MaxNameLength = 250
	// MaxConcurrency is the most tasks that one worker may hold, so that its
	// heartbeat fits in a message.
	MaxConcurrency = 10_000
	// MaxReportBytes is how much of a report's message is kept.
	MaxReportBytes = 4096
)

const (
	// maxAssetLength is Airflow's limit on an asset's name and on its URI.
	maxAssetLength = 1500
	// maxPayloadDepth keeps a payload readable once it is wrapped in a reply:
	// JSON parsers bound their recursion, Python's at about 1,000.
	maxPayloadDepth = 500
)

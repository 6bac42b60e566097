package store

// RenewPayload replaces a task's payload if it is waiting, where it keeps its place.
func (t *Turn) RenewPayload(task Task, payload []byte) {
	lane := t.lanes[task.Lane()]
	if lane == nil {
		return
	}
	t.saveWaiting()
	task.payloadSize = int64(len(payload))
	t.ungroup([]entry{{position: task.position(), lane: lane.id}})
	// The new since makes it another stay, of which no replica remembers the old payload.
	t.queue(`with waits as (update plenum.waiting set size = $4, since = since + interval '1 microsecond'
			where (lane, rank, seq) = ($1, $2, $3) returning seq)
		update plenum.task set payload = $5 where seq = (select seq from waits)`,
		lane.id, task.position().rank, task.Seq, task.size(), payload)
	t.churn++
}

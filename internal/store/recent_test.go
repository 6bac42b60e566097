package store

import (
	"testing"
	"time"
)

func withPayload(seq int64, payload []byte) Task {
	return Task{Seq: seq, Payload: payload, payloadSize: int64(len(payload))}
}

func TestARecentTaskGivesItsPayloadOnce(t *testing.T) {
	var recent recentTasks
	now, message := time.Unix(1_800_000_000, 0), []byte("{}")
	at := stayOf(1, now)
	recent.keep(at, withPayload(1, message), now)
	message[0] = '!'

	var task Task
	if recent.claim(stayOf(1, now.Add(time.Microsecond)), &task) {
		t.Error("another stay of the task was taken for this one")
	}
	if !recent.claim(at, &task) || string(task.Payload) != "{}" {
		t.Errorf("the claim got %+v", task)
	}
	if recent.claim(at, &task) {
		t.Error("a repeated claim would be answered without the payload")
	}
	if !recent.release(at, &task) || task.Seq != 1 || recent.release(at, &task) || recent.generations[0].bytes != 0 {
		t.Errorf("the release got %+v, and left %+v", task, recent.generations)
	}
}

func TestRecentTasksAreBoundedInSizeAndAge(t *testing.T) {
	var recent recentTasks
	now, payload := time.Unix(1_800_000_000, 0), make([]byte, 1<<20)
	count := func() int { return len(recent.generations[0].tasks) + len(recent.generations[1].tasks) }
	for seq := range int64(100) {
		recent.keep(stayOf(seq, now), withPayload(seq, payload), now)
	}
	const fit = mostRecentBytes / (1<<20 + taskBytes)
	for step, want := range []int{fit + 1, fit + 2, 2} {
		later := now.Add(time.Duration(step) * (recentSpan + 1))
		if recent.keep(stayOf(-1, later), withPayload(-1, nil), later); count() != want {
			t.Errorf("after %d spans %d tasks are kept, want %d", step, count(), want)
		}
	}
}

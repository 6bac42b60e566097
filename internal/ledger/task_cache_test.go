package ledger

import (
	"testing"
	"time"
)

func withPayload(seq int64, payload []byte) *task {
	return &task{seq: seq, payload: payload, payloadSize: len(payload)}
}

func TestACachedTaskIsTakenOnceAndOnlyInItsOwnVersion(t *testing.T) {
	var cache taskCache
	now, message := time.Unix(1_800_000_000, 0), []byte("{}")
	cache.keep(withPayload(1, message), now)
	message[0] = '!'

	if cache.take(1, now.Add(time.Microsecond)) != nil {
		t.Error("another version of the task was taken for this one")
	}
	if got := cache.take(1, now); got == nil || string(got.payload) != "{}" {
		t.Errorf("got %+v", got)
	}
	if cache.take(1, now) != nil || cache.generations[0].bytes != 0 {
		t.Errorf("it left %+v", cache.generations)
	}
}

func TestTheCacheIsBoundedInSizeAndAge(t *testing.T) {
	var cache taskCache
	now, payload := time.Unix(1_800_000_000, 0), make([]byte, 1<<20)
	count := func() int { return len(cache.generations[0].tasks) + len(cache.generations[1].tasks) }
	for seq := range int64(100) {
		cache.keep(withPayload(seq, payload), now)
	}
	const fit = maxCacheBytes / (1<<20 + taskBytes)
	for step, want := range []int{fit + 1, fit + 2, 2} {
		later := now.Add(time.Duration(step) * (cacheSpan + 1))
		if cache.keep(withPayload(-1, nil), later); count() != want {
			t.Errorf("after %d spans %d tasks are kept, want %d", step, count(), want)
		}
	}
}

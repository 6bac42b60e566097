package store

import (
	"bytes"
	"sync"
	"time"
)

const (
	// A recent task is kept for between one and two of these.
	recentSpan = 5 * time.Second
	// mostRecentBytes bounds what is kept, counting taskBytes for all but a payload.
	mostRecentBytes, taskBytes = 48 << 20, 500
	// mostRecentDepth is how far back in its lane a task is still worth keeping.
	mostRecentDepth = 10_000
)

// stay names one stay of a task in the lanes. Whatever rewrites a task's row also
// changes since when it waits, so what is known under a stay never goes stale,
// whichever replica does the writing and whether or not its turn commits.
type stay struct{ seq, since int64 }

func stayOf(seq int64, since time.Time) stay { return stay{seq, since.UnixMicro()} }

// recentTasks keeps the tasks that this replica has just taken in or handed out,
// so that claims and reports need not read them back.
type recentTasks struct {
	mutex sync.Mutex
	// generations has the newer first, which began at began.
	generations [2]generation
	began       time.Time
}

type generation struct {
	tasks map[stay]*Task
	bytes int
}

func (r *recentTasks) keep(at stay, task Task, now time.Time) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if age := now.Sub(r.began).Abs(); age > 2*recentSpan {
		r.generations, r.began = [2]generation{{tasks: map[stay]*Task{}}}, now
	} else if age > recentSpan {
		r.generations, r.began = [2]generation{{tasks: map[stay]*Task{}}, r.generations[0]}, now
	}
	newer, size := &r.generations[0], taskBytes+len(task.Payload)
	if newer.bytes+r.generations[1].bytes+size <= mostRecentBytes && newer.tasks[at] == nil {
		task.Payload = bytes.Clone(task.Payload) // Or it would hold on to its whole message.
		newer.tasks[at] = &task
		newer.bytes += size
	}
}

// claim fills in a task with its payload, of which it keeps no copy.
func (r *recentTasks) claim(at stay, task *Task) (found bool) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	kept, in := r.find(at)
	if kept == nil || int64(len(kept.Payload)) != kept.payloadSize {
		return false
	}
	*task, kept.Payload = *kept, nil
	in.bytes -= len(task.Payload)
	return true
}

// release fills in a task, and forgets it.
func (r *recentTasks) release(at stay, task *Task) (found bool) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	kept, in := r.find(at)
	if kept == nil {
		return false
	}
	*task = *kept
	in.bytes -= taskBytes + len(kept.Payload)
	delete(in.tasks, at)
	return true
}

func (r *recentTasks) find(at stay) (*Task, *generation) {
	for i := range r.generations {
		if task := r.generations[i].tasks[at]; task != nil {
			return task, &r.generations[i]
		}
	}
	return nil, nil
}

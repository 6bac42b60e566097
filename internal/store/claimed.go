package store

import "sync"

// mostClaimed bounds each of the two generations of claimedTasks.
const mostClaimed = 20_000

// claimedTasks remembers the tasks that this replica handed out, so that their
// reports need not read them again. A task's row does not change while it is
// leased and a dispatch id is never reused, so nothing here goes stale. Those
// that end on another replica age out.
type claimedTasks struct {
	mutex        sync.Mutex
	newer, older map[string]*Task
}

func (c *claimedTasks) remember(leases []Lease, tasks []Task) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for i, task := range tasks {
		if c.newer == nil || len(c.newer) >= mostClaimed {
			c.newer, c.older = map[string]*Task{}, c.newer
		}
		task.Payload = nil
		c.newer[leases[i].DispatchID] = &task
	}
}

// take fills in and forgets the tasks that it knows, and returns the indexes of the rest.
func (c *claimedTasks) take(leases []Lease, tasks []Task) (unknown []int) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for i := range leases {
		id, generation := leases[i].DispatchID, c.newer
		task := generation[id]
		if task == nil {
			generation, task = c.older, c.older[id]
		}
		if task == nil {
			unknown = append(unknown, i)
			continue
		}
		tasks[i] = *task
		delete(generation, id)
	}
	return unknown
}

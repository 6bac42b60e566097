package client

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"
	"unicode/utf8"

	"github.com/go-json-experiment/json"

	"github.com/plenum-dispatch/plenum/events"
)

const (
	// maxCachedDags bounds the cache, and also the Dags that wait for a lookup.
	maxCachedDags = 100_000
	// knownDagLifetime is how long a Dag's team is used before it is refreshed.
	knownDagLifetime = time.Minute
	// unknownDagLifetime is how long a Dag is taken to be unknown before it is asked about again.
	unknownDagLifetime = 2 * time.Second
	// lookupWait is the longest that a call waits for lookups before it uses the shared line.
	lookupWait = time.Second
	// maxLookupBytes bounds the ids of one lookup, so that it and its answer each
	// fit in a message even if every character has to be escaped.
	maxLookupBytes = 128 << 10
)

// teamCache knows the teams of the Dags that the client has published for. It has
// one lookup in flight at most, and the Dags that are missed meanwhile share the next.
type teamCache struct {
	// lookUp returns the team token of each known Dag.
	lookUp func(dagIDs []string) (map[string]string, error)
	// subject is paused while lookups are not to be tried.
	subject *optionalSubjects
	wait    time.Duration
	// slow says that a call has waited for a lookup in vain. No other call waits
	// until one is answered.
	slow atomic.Bool

	mutex   sync.RWMutex
	entries map[string]cachedTeam
	// queue has the lookups that are still to be sent, and pending has the lookup
	// of each Dag in those or in the one in flight.
	queue   []*lookup
	pending map[string]*lookup
	sending bool
}

type cachedTeam struct {
	// token is sharedLine for a Dag that Plenum does not know.
	token   string
	staleAt time.Time
}

// lookup is one request. Its channel is closed once it is answered or has failed.
type lookup struct {
	dagIDs []string
	bytes  int
	done   chan struct{}
}

func newTeamCache(subject *optionalSubjects, lookUp func([]string) (map[string]string, error)) *teamCache {
	return &teamCache{
		lookUp: lookUp, subject: subject, wait: lookupWait,
		entries: map[string]cachedTeam{}, pending: map[string]*lookup{},
	}
}

// resolve gives each owner that names a Dag the token of that Dag's team, if that
// can be learned promptly. A stale team is used as it is, while it is refreshed.
func (c *teamCache) resolve(ctx context.Context, owners []owner) {
	outdated := c.read(owners)
	if len(outdated) == 0 || c.subject.paused() {
		return
	}
	if needed := c.enqueue(outdated); len(needed) > 0 && !c.slow.Load() {
		c.await(ctx, needed)
	}
	c.read(owners)
}

// read fills in what the cache has, and returns the Dags that are missing or stale.
func (c *teamCache) read(owners []owner) (outdated []string) {
	now := time.Now()
	c.mutex.RLock()
	defer c.mutex.RUnlock()
	for i := range owners {
		if dagID := owners[i].dagID; dagID != "" {
			entry := c.entries[dagID]
			if owners[i].token = entry.token; now.After(entry.staleAt) {
				outdated = append(outdated, dagID)
			}
		}
	}
	return outdated
}

// enqueue has the Dags looked up, and returns the lookups of those that have no team yet.
func (c *teamCache) enqueue(dagIDs []string) (needed []*lookup) {
	now := time.Now()
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for _, dagID := range dagIDs {
		entry, request := c.entries[dagID], c.pending[dagID]
		if request == nil {
			// An answer may have come since the caller read the cache.
			if !now.After(entry.staleAt) || !couldBeDagID(dagID) || len(c.pending) >= maxCachedDags {
				continue
			}
			request = c.lookupWithRoom()
			request.dagIDs, request.bytes = append(request.dagIDs, dagID), request.bytes+len(dagID)
			c.pending[dagID] = request
		}
		if entry.token == sharedLine && !slices.Contains(needed, request) {
			needed = append(needed, request)
		}
	}
	if len(c.queue) > 0 && !c.sending {
		c.sending = true
		go c.sendLookups()
	}
	return needed
}

func couldBeDagID(id string) bool {
	return utf8.ValidString(id) && utf8.RuneCountInString(id) <= events.MaxNameLength
}

// lookupWithRoom returns a queued lookup that can take one more Dag. The caller holds the mutex.
func (c *teamCache) lookupWithRoom() *lookup {
	if len(c.queue) > 0 {
		if last := c.queue[len(c.queue)-1]; len(last.dagIDs) < events.MaxBatch && last.bytes < maxLookupBytes {
			return last
		}
	}
	request := &lookup{done: make(chan struct{})}
	c.queue = append(c.queue, request)
	return request
}

// await waits for lookups, but leaves the caller at least half of its time to publish in.
func (c *teamCache) await(ctx context.Context, lookups []*lookup) {
	wait := c.wait
	if deadline, has := ctx.Deadline(); has {
		wait = min(wait, time.Until(deadline)/2)
	}
	timeout := time.After(wait)
	for _, request := range lookups {
		select {
		case <-request.done:
		case <-ctx.Done():
			return
		case <-timeout:
			c.slow.Store(true)
			return
		}
	}
}

// sendLookups sends the queued lookups one at a time, and returns when none is
// left. After a failure the rest fail too, without being sent.
func (c *teamCache) sendLookups() {
	for request := c.dequeue(); request != nil; request = c.dequeue() {
		if !c.subject.paused() {
			if tokens, err := c.lookUp(request.dagIDs); err == nil {
				c.store(request.dagIDs, tokens)
				c.slow.Store(false)
			} else if !c.subject.paused() { // A denial has begun a longer pause.
				c.subject.pause(absentPause)
			}
		}
		c.finish(request)
	}
}

func (c *teamCache) dequeue() *lookup {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if len(c.queue) == 0 {
		c.queue, c.sending = nil, false
		return nil
	}
	request := c.queue[0]
	c.queue = c.queue[1:]
	return request
}

func (c *teamCache) store(dagIDs []string, tokens map[string]string) {
	now := time.Now()
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for _, dagID := range dagIDs {
		entry := cachedTeam{token: sharedLine, staleAt: now.Add(unknownDagLifetime)}
		if token := tokens[dagID]; token != "" {
			entry = cachedTeam{token: tokenOf(events.TeamOfToken(token)), staleAt: now.Add(knownDagLifetime)}
		}
		if _, cached := c.entries[dagID]; !cached && len(c.entries) >= maxCachedDags {
			// Evicting at random spares every read the cost of recording its use.
			for evicted := range c.entries {
				delete(c.entries, evicted)
				break
			}
		}
		c.entries[dagID] = entry
	}
}

func (c *teamCache) finish(request *lookup) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for _, dagID := range request.dagIDs {
		delete(c.pending, dagID)
	}
	close(request.done)
}

// lookUpTeams asks Plenum. It serves many calls, so no one call's context ends it.
func (c *Client) lookUpTeams(dagIDs []string) (tokens map[string]string, err error) {
	body, err := json.Marshal(dagIDs)
	if err != nil {
		return nil, err
	}
	answer, err := c.request(context.Background(), c.lookupSubject, events.LookupSubject, body)
	if err != nil {
		return nil, err
	}
	err = json.Unmarshal(answer.Data, &tokens)
	return tokens, err
}

package client

import "time"

// MaxCachedDags is the bound on the cache.
const MaxCachedDags = maxCachedDags

// SetLookupWait changes how long a call waits for a lookup.
func (c *Client) SetLookupWait(wait time.Duration) { c.teams.wait = wait }

// SetRequestTimeout changes how long a request waits for its answer.
func (c *Client) SetRequestTimeout(timeout time.Duration) { c.requestTimeout = timeout }

// Age makes every cached team stale, and ends every pause, as time would.
func (c *Client) Age() {
	c.lookupSubject.pausedUntil.Store(nil)
	c.teamSubjects.pausedUntil.Store(nil)
	c.teams.mutex.Lock()
	defer c.teams.mutex.Unlock()
	for dagID, entry := range c.teams.entries {
		c.teams.entries[dagID] = cachedTeam{token: entry.token}
	}
}

// CachedDags counts the entries of the cache.
func (c *Client) CachedDags() int {
	c.teams.mutex.RLock()
	defer c.teams.mutex.RUnlock()
	return len(c.teams.entries)
}

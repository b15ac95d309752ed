package enum

import (
	"container/list"
	"time"
)

// A cache remembers answers for their time to live. When it is full, the entry unused for
// longest makes room.
type cache struct {
	size    int
	entries map[string]*list.Element
	byUse   list.List // of *cached, the latest used in front
}

type cached struct {
	name    string
	rules   []rule
	expires time.Time
}

func newCache(size int) *cache {
	return &cache{size: size, entries: map[string]*list.Element{}}
}

func (c *cache) get(name string, now time.Time) ([]rule, bool) {
	element, ok := c.entries[name]
	if !ok {
		return nil, false
	}
	entry := element.Value.(*cached)
	if !now.Before(entry.expires) {
		c.remove(name)
		return nil, false
	}
	c.byUse.MoveToFront(element)
	return entry.rules, true
}

func (c *cache) put(name string, a answer, now time.Time) {
	c.remove(name)
	if a.ttl == 0 {
		return
	}
	c.entries[name] = c.byUse.PushFront(&cached{name, a.rules, now.Add(a.ttl)})
	if len(c.entries) > c.size {
		c.remove(c.byUse.Back().Value.(*cached).name)
	}
}

func (c *cache) remove(name string) {
	if element, ok := c.entries[name]; ok {
		c.byUse.Remove(element)
		delete(c.entries, name)
	}
}

package userspace

// Held counts the peers that the endpoint keeps any state for.
func (e *Endpoint) Held() int {
	e.mu.Lock()
	defer e.mu.Unlock()
	return len(e.associations) + len(e.attempts)
}

package mtp3

// Share picks one of n links for a link selector, or returns -1 if none is usable. Each selector has
// its own fixed order of preference. So when a link fails, only its selectors move, and they spread
// over the rest; when it returns, the same ones move back.
func Share(sls uint8, n int, usable func(link int) bool) int {
	if n == 0 {
		return -1
	}
	home, turn := int(sls)%n, int(sls)/n
	if usable(home) {
		return home
	}
	for i := range n - 1 {
		if other := (home + 1 + (turn+i)%(n-1)) % n; usable(other) {
			return other
		}
	}
	return -1
}

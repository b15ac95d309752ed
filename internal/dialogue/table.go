package dialogue

// A table is a map that forgets. It keeps two generations, and drops the older once the newer has
// had its limit of puts.
type table[K comparable, V any] struct {
	limit, puts  int
	newer, older map[K]V
}

func newTable[K comparable, V any](limit int) *table[K, V] {
	return &table[K, V]{limit: limit, newer: map[K]V{}}
}

func (t *table[K, V]) get(key K) (V, bool) {
	if value, ok := t.newer[key]; ok {
		return value, true
	}
	value, ok := t.older[key]
	return value, ok
}

func (t *table[K, V]) put(key K, value V) {
	if t.puts++; t.puts > t.limit {
		t.newer, t.older, t.puts = map[K]V{}, t.newer, 1
	}
	t.newer[key] = value
}

// refresh is put for a value that has not grown: within one generation, it counts only once.
func (t *table[K, V]) refresh(key K, value V) {
	if _, ok := t.newer[key]; ok {
		t.newer[key] = value
	} else {
		t.put(key, value)
	}
}

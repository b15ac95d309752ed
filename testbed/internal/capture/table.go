package capture

// A table is a map that forgets. It keeps two generations, and drops the older when the cost of
// what was put in the newer passes the budget. So it holds at most about twice its budget, and an
// entry lasts until a whole budget has been spent after its last put.
type table[K comparable, V any] struct {
	budget, spent int
	newer, older  map[K]V
}

func newTable[K comparable, V any](budget int) *table[K, V] {
	return &table[K, V]{budget: budget, newer: map[K]V{}, older: map[K]V{}}
}

func (t *table[K, V]) get(key K) (V, bool) {
	if value, ok := t.newer[key]; ok {
		return value, true
	}
	value, ok := t.older[key]
	return value, ok
}

func (t *table[K, V]) put(key K, value V, cost int) {
	if t.spent += cost; t.spent > t.budget {
		clear(t.older)
		t.newer, t.older, t.spent = t.older, t.newer, cost
	}
	t.newer[key] = value
}

func (t *table[K, V]) remove(key K) {
	delete(t.newer, key)
	delete(t.older, key)
}

// values yields every entry, and some twice.
func (t *table[K, V]) values(yield func(V) bool) {
	for _, generation := range []map[K]V{t.older, t.newer} {
		for _, value := range generation {
			if !yield(value) {
				return
			}
		}
	}
}

// obtain returns the key's entry, a new one if need be, and keeps it from being forgotten. Each
// entry costs 1.
func obtain[K comparable, V any](t *table[K, *V], key K) *V {
	if value, ok := t.newer[key]; ok {
		return value
	}
	value, ok := t.older[key]
	if !ok {
		value = new(V)
	}
	t.put(key, value, 1)
	return value
}

package numbers

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
)

// TestTableAgreesWithAPlainSearch changes a table of many pages, in large steps and small ones.
func TestTableAgreesWithAPlainSearch(t *testing.T) {
	const base, numbers = 441632900000, 100_000
	random := rand.New(rand.NewPCG(1, 2))
	model, built := map[span]string{}, &table{}
	for round, size := range []int{20_000, 1, 1, 3, 3000, 1, 40, 9000, 2, 1} {
		changes := map[span][]byte{}
		for range size {
			width := key([]int{1, 1, 1, 1, 1, 1, 10, 100, 10_000}[random.IntN(9)])
			first := base + key(random.IntN(numbers))/width*width
			changes[span{first, first + width - 1}] = fmt.Appendf(nil, "ac%d", round)
		}
		for s := range model {
			if round%3 == 1 && s.first%50_000 < key(5000*round) {
				changes[s] = nil
			}
		}
		var records []record
		for _, s := range slices.SortedFunc(maps.Keys(changes), span.compare) {
			records = append(records, record{s, changes[s]})
			if model[s] = string(changes[s]); changes[s] == nil {
				delete(model, s)
			}
		}
		former := built.byID()
		built = built.with(slices.Values(records))
		maps.DeleteFunc(former, func(id int64, _ page) bool {
			return slices.ContainsFunc(built.pages, func(p page) bool { return p.id == id })
		})
		if len(records) == 1 && len(former) > 2 {
			t.Errorf("one change replaced %d pages", len(former))
		}
		checkAgainst(t, built, model, base-100, base+numbers+100)
	}
}

func checkAgainst(t *testing.T, built *table, model map[span]string, low, high key) {
	t.Helper()
	if built.count != len(model) {
		t.Fatalf("the table has %d entries, want %d", built.count, len(model))
	}
	for k := low; k < high; k += 7 {
		var want span
		for _, width := range []key{10_000, 100, 10, 1} {
			if s := (span{k / width * width, k/width*width + width - 1}); model[s] != "" {
				want = s
			}
		}
		if got, _ := built.find(span{k, k}); got.span != want || string(got.text) != model[want] {
			t.Fatalf("%s is in %s %q, want %s %q", k, got.span, got.text, want, model[want])
		}
	}
}

func FuzzPage(f *testing.F) {
	f.Add(newPage([]record{{span{100, 199}, []byte("acAlpha\t\t\t")}, {span{150, 150}, []byte("aiBeta\tsip:b\t\t")}}).data)
	f.Fuzz(func(_ *testing.T, data []byte) {
		if p, ok := parsePage(1, data); ok {
			t := newTable(1, []page{p})
			for r := range t.from(span{}) {
				t.lookUp(r.entry().Number)
			}
		}
	})
}

// BenchmarkTenMillion has 1,000 ranges, and single numbers within them. Look-ups are all over the table,
// and half of them find only a range.
func BenchmarkTenMillion(b *testing.B) {
	const entries, base, perRange = 10_000_000, 447000000000, 10_000
	for name, text := range map[string]func([]byte, int) []byte{
		"routing numbers": func(b []byte, i int) []byte {
			return fmt.Appendf(b, "acOperator %d\t+4416320000%02[1]d\t\t", i*7919%40)
		},
		"a URI each": func(b []byte, i int) []byte {
			return fmt.Appendf(b, "aiOperator %d\tsip:user%07d@voip.example.net\t\t", i*7919%40, i)
		},
	} {
		b.Run(name, func(b *testing.B) {
			t := new(table).with(func(yield func(record) bool) {
				for i := range entries {
					s := span{key(base + 2*i), key(base + 2*i)}
					if i%perRange == 0 {
						s.last += 2*perRange - 1
					}
					if !yield(record{s, text(nil, i)}) {
						return
					}
				}
			})
			var memory runtime.MemStats
			runtime.GC()
			runtime.ReadMemStats(&memory)
			for b.Loop() {
				if n := key(base + rand.IntN(2*entries)).String(); !t.lookUp(n).listed {
					b.Fatalf("%s is not found", n)
				}
			}
			b.ReportMetric(float64(memory.HeapInuse)/1e6, "heap-MB")
		})
	}
}

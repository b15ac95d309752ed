package numbers

import (
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"golang.org/x/text/encoding/unicode"
)

// read gives the export of a table that has only a file's rows.
func read(file string, bare Bare) (string, error) {
	b, err := readBatch(strings.NewReader(file), spelling{&british, bare}, func(int) {})
	if err != nil {
		return "", err
	}
	t, _, err := b.apply(&table{}, ImportOptions{})
	if err != nil {
		return "", err
	}
	var text strings.Builder
	err = t.export(&text)
	return text.String(), err
}

func TestSpreadsheetsGiveWhatACleanFileDoes(t *testing.T) {
	want, err := read(sample, "")
	check(t, err)
	with := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(sample) }
	utf16 := func(order unicode.Endianness, mark unicode.BOMPolicy) string {
		text, err := unicode.UTF16(order, mark).NewEncoder().String(with(",", "\t", "\n", "\r\n"))
		check(t, err)
		return text
	}
	for name, file := range map[string]string{
		"its export":      want,
		"semicolons":      with(",", ";", "sip:", `"sip:`, "=phone", `=phone"`),
		"a mark":          "\ufeff" + sample,
		"UTF-16":          utf16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16, no mark": utf16(unicode.BigEndian, unicode.IgnoreBOM),
		"old line ends":   with("\n", "\r"),
		"a title":         "sep=,\nNumbers; by \"operator,,\n,,,\n" + sample,
		"empty rows":      with("\n", ",,\n\n , ,,\n"),
		"capitals":        with("number,", " Number ,", "free", "FREE", ",ip,", ",IP,"),
		"spaces":          with("+441632", " +44 (0)1632\u00a0", "+44800", "+44-800 "),
		"national":        with("+441632", "01632 ", "+44800", "0044800"),
		"apostrophes":     with("+44", "'+44"),
		"formulas":        with("+441632960001", `"=""01632960001"""`),
		"tel":             with("+44", "tel:+44"),
		"decomposed":      with("é", "e\u0301"),
		"remarks":         with("recipient\n", "recipient,Remarks\n", "Gamma\n", "Gamma,since May\n"),
		"twice":           sample + sample,
	} {
		if got, err := read(file, ""); got != want {
			t.Errorf("%s: %v\n%s", name, err, got)
		}
	}
	for bare, prefix := range map[Bare]string{BareInternational: "44", BareNational: ""} {
		if got, err := read(with("+44", prefix), bare); got != want {
			t.Errorf("%s: %v\n%s", bare, err, got)
		}
	}
	for _, cell := range strings.FieldsFunc(want, func(r rune) bool { return r == ',' || r == '\n' }) {
		if strings.ContainsAny(cell[:1], "=+-@0123456789") {
			t.Errorf("a spreadsheet would work out the exported %q", cell)
		}
	}
}

func TestFaultsAreNamedByRowAndChangeNothing(t *testing.T) {
	s := start(t, newEnv(t, ""))
	load(t, s, sample)
	before := exported(t, s)
	const head = "Ported\nnumber,operator,routing,last,state\n\n+442079460001,Alpha\n"
	for row, want := range map[string]string{
		"4.41633E+11,Alpha":                      `row 5: number: "4.41633E+11" was ruined`,
		`"4,41633E+11",Alpha`:                    "was ruined",
		"+441632960001.0,Alpha":                  "was ruined",
		"-961589,Alpha":                          "was ruined",
		"+442079460002,Alpha,4E+11":              `row 5: routing: "4E+11" was ruined`,
		"441632960001,Alpha":                     `row 5: number: "441632960001" may have lost its plus`,
		"1632960001,Alpha":                       "write +1632960001 or +441632960001",
		"+442079460002,Alpha,441632950000":       "may have lost",
		"+442079460002,Alpha,sip:a@b;=1+1":       "not a SIP URI",
		",Alpha":                                 "is not a telephone number",
		"+442079460002,=1+1":                     "no name for an operator",
		"+442079460002,B\xe9ta":                  "save the file as UTF-8",
		"+442079460002,Alpha,sip:a@b>x":          "not a SIP URI",
		"+442079460002,Alpha,,+4420794600":       "of the same length",
		"+442079460002,Alpha,,,fre":              `state: "fre" is unknown`,
		"+442079460002,Alpha,,,moving":           "recipient",
		"+442079460002,Alpha,,,,x":               "column 6, which has no heading",
		"+442079460002,\"Alpha\n+442079460003,A": "close its quotation mark",
		"\"" + strings.Repeat("x", 2*maxRow):     "row 5: it is above",
		"020 7946 0001,Beta":                     "row 5: +442079460001 is also in row 4",
		"+441632960900,Beta,,+441632961099":      "row 5: +441632960900..+441632961099 overlaps +441632960000..+441632960999",
		strings.Repeat("x,y\n", 30):              "later rows were not checked",
	} {
		if _, err := s.Import(t.Context(), strings.NewReader(head+row), ImportOptions{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.50s: got %v, want %s", row, err, want)
		}
	}
	for file, want := range map[string]string{"": "no headings", "+442079460001,Alpha": "no headings", "number,operator,stat": `"stat" is unknown`} {
		if _, err := s.Import(t.Context(), strings.NewReader(file), ImportOptions{Replace: true}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", file, err, want)
		}
	}
	for _, rows := range []int{1, 2000} {
		broken := io.MultiReader(strings.NewReader(manyRows(rows)), iotest.ErrReader(io.ErrUnexpectedEOF))
		if _, err := s.Import(t.Context(), broken, ImportOptions{}); !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("an upload that broke after %d rows gives %v", rows, err)
		}
	}
	if after := exported(t, s); after != before {
		t.Errorf("the table has become\n%s", after)
	}
}

func TestImportCountsAndReplaces(t *testing.T) {
	s := start(t, newEnv(t, ""))
	load(t, s, sample)
	const file = "number,operator,routing\n+441632960001,Gamma\n+441632960002,Béta,D1234\n+441632960009,Gamma"
	done, err := s.Import(t.Context(), strings.NewReader(file), ImportOptions{Replace: true})
	if want := (Imported{Added: 1, Changed: 1, Unchanged: 1, Removed: 8}); done != want || err != nil || s.table.Load().count != 3 {
		t.Errorf("got %+v, %v", done, err)
	}
}

func FuzzImport(f *testing.F) {
	f.Add(sample)
	f.Add("Title\r\nNumber;Operator;Routing\r\n'01632 960001;A;tel:0123\r\n")
	f.Fuzz(func(t *testing.T, file string) {
		if first, err := read(file, ""); err == nil {
			if second, err := read(first, ""); second != first {
				t.Errorf("the export\n%s\ncame back as\n%s\n%v", first, second, err)
			}
		}
	})
}

// BenchmarkImport also gives the rate of loading at the start, and the longest that another writer took.
func BenchmarkImport(b *testing.B) {
	const rows = 500_000
	env, file := newEnv(b, ""), manyRows(rows)
	s, stop, longest := start(b, env), make(chan struct{}), make(chan time.Duration)
	go func() {
		var worst time.Duration
		for {
			select {
			case <-stop:
				longest <- worst
				return
			case <-time.After(5 * time.Millisecond):
			}
			began := time.Now()
			if _, err := env.Store.Exec(b.Context(), "REPLACE INTO number_tables VALUES ('other', $1, '')", began.UnixNano()); err != nil {
				b.Error(err)
			}
			worst = max(worst, time.Since(began))
		}
	}()
	for b.Loop() {
		_, err := s.Import(b.Context(), strings.NewReader(file), ImportOptions{Replace: true})
		check(b, err)
	}
	close(stop)
	b.ReportMetric(float64((<-longest).Milliseconds()), "longest-other-write-ms")
	b.ReportMetric(float64(rows*b.N)/b.Elapsed().Seconds(), "imported/s")
	began := time.Now()
	loaded := start(b, env).table.Load().count
	b.ReportMetric(float64(loaded)/time.Since(began).Seconds(), "loaded/s")
}

package record

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"io"
	"regexp"
	"strings"
	"testing"
)

func (s *site) export(format Format) string {
	s.Helper()
	var out bytes.Buffer
	s.Must(s.Export(s.Context(), &out, Filter{}, format))
	return out.String()
}

func TestExport(t *testing.T) {
	s := newSite(t, "").open()
	s.put(full)
	const want = "id,part_of,node,started,ringing,answered,ended,seconds,caller,withheld,dialled,called," +
		"cause,location,released_by,service,service_dialogue," +
		"from_kind,from_name,from_circuit,from_call_id,from_dialogue,from_packets,from_lost,from_jitter_us,from_round_trip_us," +
		"to_kind,to_name,to_circuit,to_call_id,to_dialogue,to_packets,to_lost,to_jitter_us,to_round_trip_us\r\n" +
		"c323d0e7c06800005,c323d0e7c06000005,london," +
		"2026-01-05T12:00:00.000000Z,2026-01-05T12:00:01.000000Z,2026-01-05T12:00:05.000000Z,2026-01-05T12:01:05.500001Z,60.500," +
		`tel:+441632960001,true,tel:0800123,tel:+442079460000,16,2,callee,"prepaid,freephone",0x000012e4,` +
		"trunk,exchange,0,,,1,2,3,4,sip,voip,,é@host,0x0a,1099511627776,6,7,8\r\n"
	s.Equal("CSV", s.export(CSV), want)
	s.Equal("plain CSV", s.export(PlainCSV), strings.ReplaceAll(want, "tel:", ""))
	s.Equal("JSON Lines", s.export(JSONLines), `{"id":"c323d0e7c06800005","part_of":"c323d0e7c06000005","node":"london",`+
		`"started":"2026-01-05T12:00:00Z","ringing":"2026-01-05T12:00:01Z","answered":"2026-01-05T12:00:05Z","ended":"2026-01-05T12:01:05.500001Z",`+
		`"caller":"+441632960001","withheld":true,"dialled":"0800123","called":"+442079460000","cause":16,"location":2,"released_by":"callee",`+
		`"service":"prepaid,freephone","service_dialogue":"000012e4",`+
		`"from":{"kind":"trunk","name":"exchange","circuit":0,"packets":1,"lost":2,"jitter_us":3,"round_trip_us":4},`+
		`"to":{"kind":"sip","name":"voip","call_id":"é@host","dialogue":"0a","packets":1099511627776,"lost":6,"jitter_us":7,"round_trip_us":8}}`+"\n")
	var back Record
	s.Must(json.Unmarshal([]byte(s.export(JSONLines)), &back))
	s.Equal("read back", back, fullRecord)

	reader, writer := io.Pipe()
	reader.Close()
	if err := s.Export(t.Context(), writer, Filter{}, CSV); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("with the reader gone: %v", err)
	}
}

func FuzzNoCellIsAFormula(f *testing.F) {
	for _, seed := range []string{"=1+1", "+1+1", "-1", "@SUM(1)", "\t=1", " =1", "a;=1;+2", "a\n=1", `a;"=1`, "'a", ";;=1", "a-b@c"} {
		f.Add(seed)
	}
	guard := regexp.MustCompile(`(^|[,;\t\r\n])'`)
	f.Fuzz(func(t *testing.T, text string) {
		text = storable(text)
		if back := guard.ReplaceAllString(textCell(text), "$1"); back != text {
			t.Errorf("%q comes back as %q", text, back)
		}
		var out bytes.Buffer
		r := Record{Node: text, Caller: text, Service: text, From: Party{Name: text, CallID: text, Dialogue: text}}
		if err := csv.NewWriter(&out).WriteAll([][]string{appendCells(nil, &r, "tel:")}); err != nil {
			t.Fatal(err)
		}
		for _, cell := range strings.FieldsFunc(out.String(), func(r rune) bool { return strings.ContainsRune(",;\t\r\n", r) }) {
			if strings.IndexAny(strings.TrimLeft(cell, ` "`), "=+-@") == 0 {
				t.Errorf("%q gives the cell %q", text, cell)
			}
		}
	})
}

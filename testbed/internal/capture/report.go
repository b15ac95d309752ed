package capture

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
)

// A content names what a packet holds.
type content string

// A trouble is something that keeps messages from being read, worded to follow a count.
type trouble struct{ noun, what string }

var (
	snappedPacket    = trouble{"packet", "cut by the capture's snap length"}
	malformedFrame   = trouble{"frame", "skipped for a malformed header"}
	malformedMessage = trouble{"message", "malformed below the user part"}
)

func unknownLink(link linkType) trouble {
	return trouble{"packet", fmt.Sprintf("skipped for the unknown link type %d", link)}
}

type occurrences struct{ count, firstFrame int }

// A report gathers what the file held, and what was wrong with it.
type report struct {
	packets    int
	lastFrame  int
	held       map[content]int
	troubles   map[trouble]occurrences
	unfinished int   // fragmented messages begun and not completed
	stopped    error // why the file was not read to its end
}

func newReport() report {
	return report{held: map[content]int{}, troubles: map[trouble]occurrences{}}
}

func (r *report) count(c content, frame int) {
	r.packets++
	r.lastFrame = frame
	r.held[c]++
}

func (r *report) note(t trouble, frame int) {
	seen := r.troubles[t]
	r.troubles[t] = occurrences{seen.count + 1, cmp.Or(seen.firstFrame, frame)}
}

func (r *report) contents() string {
	if r.packets == 0 {
		return "no packets"
	}
	var parts []string
	for _, c := range slices.SortedFunc(maps.Keys(r.held), func(a, b content) int {
		return cmp.Or(cmp.Compare(r.held[b], r.held[a]), cmp.Compare(a, b))
	}) {
		parts = append(parts, fmt.Sprintf("%d %s", r.held[c], c))
	}
	return counted(r.packets, "packet") + ": " + strings.Join(parts, ", ")
}

func (r *report) warnings() []string {
	var lines []string
	switch {
	case errors.Is(r.stopped, io.ErrUnexpectedEOF):
		lines = append(lines, fmt.Sprintf("the capture is cut short after frame %d, and was read up to the cut", r.lastFrame))
	case r.stopped != nil:
		lines = append(lines, fmt.Sprintf("the capture is corrupt after frame %d (%v), and was read up to there", r.lastFrame, r.stopped))
	}
	for _, t := range slices.SortedFunc(maps.Keys(r.troubles), func(a, b trouble) int {
		return cmp.Or(cmp.Compare(r.troubles[a].firstFrame, r.troubles[b].firstFrame), cmp.Compare(a.what, b.what))
	}) {
		seen := r.troubles[t]
		lines = append(lines, fmt.Sprintf("%s %s, first in frame %d", counted(seen.count, t.noun), t.what, seen.firstFrame))
	}
	if r.unfinished > 0 {
		lines = append(lines, counted(r.unfinished, "fragmented message")+" lost for want of a fragment")
	}
	return lines
}

func counted(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

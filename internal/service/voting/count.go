package voting

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"errors"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/tandem-gw/tandem/internal/store"
)

const (
	maxWaiting = 16384 // votes; the next is told that it was not counted
	maxBatch   = 512
	// maxWait is how long a vote may wait for its turn, so that a slow store does not keep callers for ever.
	maxWait  = 5 * time.Second
	hashSize = 16
)

// A verdict is what became of a vote, in the words that a SIP caller gets.
type verdict string

const (
	counted     verdict = "counted"
	repeated    verdict = "not counted: you have voted already"
	tooSoon     verdict = "not counted: too soon after your last vote"
	notYetOpen  verdict = "not counted: the poll is not open yet"
	closed      verdict = "not counted: the poll is closed"
	anonymous   verdict = "not counted: the poll needs your number"
	unverified  verdict = "not counted: your number is not verified"
	unavailable verdict = "not counted: please try again"
)

// A ballot is a vote that waits to be stored.
type ballot struct {
	choice
	voter    string // a number or an address; empty if there is neither
	verified bool
	cast     time.Time
	verdict  verdict
	done     func(verdict)
}

// cast has done called once, from any goroutine, unless the service is closed first. It never blocks.
func (s *Service) cast(b *ballot) {
	b.cast = time.Now()
	select {
	case s.ballots <- b:
	default:
		s.env.Log.Warn("a vote was not counted, since too many wait for the store", "waiting", maxWaiting)
		b.done(unavailable)
	}
}

// keepCounting stores together the votes that came during the last commit, so that they share its cost.
func (s *Service) keepCounting(ctx context.Context) {
	for {
		var batch []*ballot
		select {
		case b := <-s.ballots:
			batch = append(batch, b)
		case <-ctx.Done():
			return
		}
		for len(batch) < maxBatch && len(s.ballots) > 0 {
			batch = append(batch, <-s.ballots)
		}
		s.commit(context.WithoutCancel(ctx), batch)
	}
}

func (s *Service) commit(ctx context.Context, batch []*ballot) {
	byPoll := map[int64][]*ballot{}
	for _, b := range batch {
		if b.verdict = unavailable; time.Since(b.cast) < maxWait {
			byPoll[b.poll.id] = append(byPoll[b.poll.id], b)
		}
	}
	err := s.env.Store.Transact(ctx, func(ctx context.Context, tx store.Queries) error {
		for _, id := range slices.Sorted(maps.Keys(byPoll)) { // in one order on all nodes, or they could deadlock
			if err := count(ctx, tx, id, byPoll[id]); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		s.env.Log.Warn("votes were not counted", "votes", len(batch), "error", err)
	}
	for _, b := range batch {
		if err != nil {
			b.verdict = unavailable
		}
		b.done(b.verdict)
	}
}

// count judges by the poll as it is in the database, which another node may just have changed.
func count(ctx context.Context, tx store.Queries, id int64, ballots []*ballot) error {
	p, err := lockPoll(ctx, tx, id)
	if errors.Is(err, store.ErrNotFound) {
		p = &storedPoll{} // it has been deleted, and has no options
	} else if err != nil {
		return err
	}
	added := map[string]int64{}
	for _, b := range ballots {
		if b.verdict = p.admit(b); b.verdict == counted && p.Repeats != Always {
			if b.verdict, err = p.noteVoter(ctx, tx, b); err != nil {
				return err
			}
		}
		if b.verdict == counted {
			added[b.number]++
		}
	}
	for number, votes := range added {
		_, err := tx.Exec(ctx, `INSERT INTO poll_totals VALUES ($1, $2, $3)
			ON CONFLICT (poll, number) DO UPDATE SET votes = poll_totals.votes + excluded.votes`, id, number, votes)
		if err != nil {
			return err
		}
	}
	return nil
}

// admit applies every rule but that for repeats.
func (p *Poll) admit(b *ballot) verdict {
	switch state := p.stateAt(b.cast); {
	case state == Closed || !p.has(b.number):
		return closed
	case state == Scheduled:
		return notYetOpen
	case b.voter == "" && (p.Repeats != Always || p.VerifiedOnly):
		return anonymous
	case !b.verified && p.VerifiedOnly:
		return unverified
	default:
		return counted
	}
}

// noteVoter leaves repeats to the table's key, so that the rule holds across nodes and restarts.
func (p *storedPoll) noteVoter(ctx context.Context, tx store.Queries, b *ballot) (verdict, error) {
	hash := hmac.New(sha256.New, p.secret)
	hash.Write([]byte(b.voter))
	lapsed, refusal := int64(math.MinInt64), repeated
	if p.Repeats == AfterInterval {
		lapsed, refusal = b.cast.Add(-time.Duration(p.Interval)*time.Second).UnixMilli(), tooSoon
	}
	noted, err := tx.Exec(ctx, `INSERT INTO poll_voters VALUES ($1, $2, $3)
		ON CONFLICT (poll, voter) DO UPDATE SET voted = excluded.voted WHERE poll_voters.voted <= $4`,
		p.id, hash.Sum(nil)[:hashSize], b.cast.UnixMilli(), lapsed)
	if noted == 0 {
		return refusal, err
	}
	return counted, err
}

package admin

import (
	"context"
	"errors"
	"net/http"

	"github.com/danielgtaylor/huma/v2"

	"github.com/tandem-gw/tandem/internal/service/voting"
)

// Polls has the newest first.
type Polls struct {
	Polls []voting.Listed `json:"polls"`
}

// A PollsPath names a service of polls.
type PollsPath struct {
	Service string `path:"name"`
}

func (p PollsPath) service() string { return p.Service }

// A PollPath names a poll.
type PollPath struct {
	PollsPath
	Poll string `path:"poll"`
}

type newPoll struct {
	PollsPath
	Body voting.Poll
}

type changedPoll struct {
	PollPath
	Body voting.Poll
}

// publicResults may be kept by a cache in front of the gateway, for as long as the service keeps them.
type publicResults struct {
	CacheControl string `header:"Cache-Control"`
	Body         voting.Results
}

func handlePolls[I interface{ service() string }, O any](a *API, op Operation, handler func(context.Context, *voting.Service, *I) (*O, error)) {
	Handle(a, op, func(ctx context.Context, in *I) (*O, error) {
		s, err := ServiceNamed[*voting.Service](a, (*in).service())
		if err != nil {
			return nil, err
		}
		out, err := handler(ctx, s, in)
		if errors.Is(err, voting.ErrRefused) {
			return nil, huma.Error422UnprocessableEntity(err.Error())
		}
		return out, err
	})
}

func (a *API) addVoting() {
	const polls, poll = " /services/{name}/polls", " /services/{name}/polls/{poll}"
	handlePolls(a, Operation{ID: "list-polls", Route: "GET" + polls, Access: ReadOnly, Summary: "A service's polls"},
		func(_ context.Context, s *voting.Service, _ *PollsPath) (*Reply[Polls], error) {
			list, err := s.Polls()
			return Answer(Polls{list}, err)
		})
	handlePolls(a, Operation{ID: "create-poll", Route: "POST" + polls, Status: http.StatusCreated, Summary: "Make a poll"},
		func(ctx context.Context, s *voting.Service, in *newPoll) (*Reply[voting.Poll], error) {
			AuditSubject(ctx, "/services/"+in.Service+"/polls/"+in.Body.Name)
			return Answer(s.Create(ctx, in.Body))
		})
	handlePolls(a, Operation{ID: "get-poll", Route: "GET" + poll, Access: ReadOnly, Summary: "A poll, as it can be put back"},
		func(_ context.Context, s *voting.Service, in *PollPath) (*Reply[voting.Poll], error) {
			return Answer(s.Poll(in.Poll))
		})
	handlePolls(a, Operation{ID: "replace-poll", Route: "PUT" + poll, Summary: "Change a poll, and keep its votes"},
		func(ctx context.Context, s *voting.Service, in *changedPoll) (*Reply[voting.Poll], error) {
			if in.Body.Name != in.Poll {
				return nil, huma.Error422UnprocessableEntity("a poll cannot be renamed: give the name that is in the path")
			}
			return Answer(s.Replace(ctx, in.Body))
		})
	handlePolls(a, Operation{ID: "close-poll", Route: "POST" + poll + "/close", Summary: "Close a poll now"},
		func(ctx context.Context, s *voting.Service, in *PollPath) (*struct{}, error) {
			return &struct{}{}, s.End(ctx, in.Poll)
		})
	handlePolls(a, Operation{ID: "delete-poll", Route: "DELETE" + poll, Summary: "Delete a poll, with its votes"},
		func(ctx context.Context, s *voting.Service, in *PollPath) (*struct{}, error) {
			return &struct{}{}, s.Delete(ctx, in.Poll)
		})
	handlePolls(a, Operation{ID: "get-poll-results", Route: "GET" + poll + "/results", Access: Public, Summary: "A poll's totals, for anyone"},
		func(ctx context.Context, s *voting.Service, in *PollPath) (*publicResults, error) {
			results, err := s.Results(ctx, in.Poll)
			return &publicResults{"public, max-age=1", results}, err
		})
}

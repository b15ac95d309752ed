package gateway

import (
	"fmt"

	"github.com/tandem-gw/tandem/internal/call"
	"github.com/tandem-gw/tandem/internal/config"
	"github.com/tandem-gw/tandem/internal/service"
	"github.com/tandem-gw/tandem/internal/service/voting"
)

func (g *Gateway) buildVoting(c config.Voting, env service.Env) (call.Service, error) {
	var sounds voting.Sounds
	for sound, path := range map[*call.Sound]string{&sounds.Counted: c.Counted, &sounds.NotCounted: c.NotCounted} {
		if path == "" {
			continue
		}
		recording, err := readWAV(path)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		*sound = recording
	}
	s, err := voting.New(env, sounds)
	if err != nil {
		return nil, err
	}
	g.closers = append(g.closers, s.Close)
	return s, nil
}

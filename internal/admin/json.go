package admin

import (
	"bytes"
	"encoding/json"
	"fmt"

	"github.com/danielgtaylor/huma/v2"
)

const (
	// maxJSONTokens bounds the keys, values and brackets of a body. To be validated, each takes up to a
	// hundred times its size. A subscriber's largest rules have about 2,000.
	maxJSONTokens = 20_000
	// An error names at most maxDetails faults, and quotes nothing longer than maxQuoted octets.
	maxDetails, maxQuoted = 20, 256
)

var boundedJSON = huma.Format{Marshal: huma.DefaultJSONFormat.Marshal, Unmarshal: unmarshalBounded}

func unmarshalBounded(body []byte, into any) error {
	tokens := json.NewDecoder(bytes.NewReader(body))
	tokens.UseNumber() // or one that is out of range would end the count
	for range maxJSONTokens + 1 {
		if _, err := tokens.Token(); err != nil {
			return json.Unmarshal(body, into)
		}
	}
	return fmt.Errorf("the body has more than %d keys, values and brackets", maxJSONTokens)
}

// shortenError is a huma.Transformer. Huma quotes a whole object for each key that is wrong in it, so its
// error would grow with the square of the request.
func shortenError(_ huma.Context, _ string, reply any) (any, error) {
	if problem, ok := reply.(*huma.ErrorModel); ok {
		problem.Errors = problem.Errors[:min(len(problem.Errors), maxDetails)]
		for _, detail := range problem.Errors {
			detail.Location = detail.Location[:min(len(detail.Location), maxQuoted)]
			if quoted, _ := json.Marshal(detail.Value); len(quoted) > maxQuoted {
				detail.Value = nil
			}
		}
	}
	return reply, nil
}

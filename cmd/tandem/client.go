package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/tandem-gw/tandem/internal/admin"
)

// A client asks one gateway's API.
type client struct {
	ctx        context.Context // the command's
	url, token string
	http       *http.Client
}

// ask makes a request, such as "GET /calls". Its body may be nil.
func ask[Reply any](c *client, route string, query url.Values, body any) (reply Reply, err error) {
	stream, err := c.open(route, query, body)
	if err != nil {
		return reply, err
	}
	defer stream.Close()
	if err := json.NewDecoder(stream).Decode(&reply); err != nil {
		return reply, failure{fmt.Errorf("reading the answer of %s: %w", c.url, err)}
	}
	return reply, nil
}

func get[Reply any](c *client, path string, query url.Values) (Reply, error) {
	return ask[Reply](c, "GET "+path, query, nil)
}

// order makes a request that has no reply.
func (c *client) order(route string) error {
	stream, err := c.open(route, nil, nil)
	if err != nil {
		return err
	}
	return stream.Close()
}

// open returns the body of a response that says yes.
func (c *client) open(route string, query url.Values, body any) (io.ReadCloser, error) {
	var content bytes.Buffer
	if body != nil {
		if err := json.NewEncoder(&content).Encode(body); err != nil {
			return nil, err
		}
	}
	response, err := c.send(route, query, "application/json", &content)
	if err != nil {
		return nil, err
	}
	return response.Body, nil
}

// send returns a response that says yes.
func (c *client) send(route string, query url.Values, contentType string, body io.Reader) (*http.Response, error) {
	method, path, _ := strings.Cut(route, " ")
	request, err := http.NewRequestWithContext(c.ctx, method, c.url+admin.Prefix+path, body)
	if err != nil {
		return nil, err
	}
	request.URL.RawQuery = query.Encode()
	request.Header.Set("Authorization", "Bearer "+c.token)
	request.Header.Set("Content-Type", contentType)
	response, err := c.http.Do(request)
	if err != nil {
		return nil, failure{fmt.Errorf("cannot reach the gateway at %s: %w; check that it is running there", c.url, cmp.Or(errors.Unwrap(err), err))}
	}
	if response.StatusCode >= http.StatusMultipleChoices {
		defer response.Body.Close()
		return nil, c.refusal(response)
	}
	return response, nil
}

func (c *client) refusal(response *http.Response) error {
	var problem huma.ErrorModel
	if json.NewDecoder(io.LimitReader(response.Body, 1<<20)).Decode(&problem) != nil || problem.Detail == "" {
		return failure{fmt.Errorf("%s answers %s, and not as Tandem's API does: check the address", c.url, response.Status)}
	}
	var faults []error
	for _, e := range problem.Errors {
		if e != nil {
			faults = append(faults, fmt.Errorf("%s: %s", strings.TrimPrefix(e.Location, "query."), e.Message))
		}
	}
	err := cmp.Or(errors.Join(faults...), errors.New(problem.Detail))
	switch response.StatusCode {
	case http.StatusNotFound, http.StatusUnprocessableEntity:
		return err
	case http.StatusUnauthorized:
		return failure{fmt.Errorf("the gateway at %s does not know this token: give one of its own with --token-file or %s", c.url, tokenVariable)}
	default:
		return failure{err}
	}
}

// queryOf takes a name, its value, and so on, and leaves out the values that are empty.
func queryOf(pairs ...string) url.Values {
	query := url.Values{}
	for i := 0; i < len(pairs); i += 2 {
		if pairs[i+1] != "" {
			query.Set(pairs[i], pairs[i+1])
		}
	}
	return query
}

package main

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
)

// adminToken is for setting up, and for changing the catalog. The measured clients have tokens of their own.
const adminToken = "the-benchmark's-admin-token"

// httpClient keeps a connection for each concurrent caller, where the default one keeps two.
var httpClient = &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 64}}

// statusError is an answer of the API other than a success.
type statusError struct {
	status          int
	request, answer string
}

func (e *statusError) Error() string { return fmt.Sprintf("%s: %d: %s", e.request, e.status, e.answer) }

// statusOf is the HTTP status of an error, or 0 if it has none.
func statusOf(err error) int {
	if refusal, found := errors.AsType[*statusError](err); found {
		return refusal.status
	}
	return 0
}

// overloaded reports whether the server refused a request only because it could not keep up.
func overloaded(err error) bool {
	status := statusOf(err)
	return status == http.StatusTooManyRequests || status == http.StatusServiceUnavailable
}

// call makes a request as Admin, with a body in JSON if there is one, and returns the answer.
func (s *server) call(ctx context.Context, method, path string, body any) ([]byte, error) {
	return s.callAs(ctx, adminToken, method, path, body)
}

func (s *server) callAs(ctx context.Context, token, method, path string, body any) ([]byte, error) {
	var content []byte
	if body != nil {
		content, _ = json.Marshal(body) // Maps of strings and numbers always encode.
	}
	request, err := http.NewRequestWithContext(ctx, method, s.url+path, bytes.NewReader(content))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Authorization", "Bearer "+token)
	request.Header.Set("Content-Type", "application/json")
	response, err := httpClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	if err == nil && response.StatusCode/100 != 2 {
		err = &statusError{status: response.StatusCode, request: method + " " + path, answer: string(answer)}
	}
	return answer, err
}

// field is call, for one string in the answer.
func (s *server) field(ctx context.Context, method, path string, body any, name string) (string, error) {
	answer, err := s.call(ctx, method, path, body)
	if err != nil {
		return "", err
	}
	var fields map[string]any
	err = json.Unmarshal(answer, &fields)
	return fmt.Sprint(fields[name]), err
}

func (s *server) brokerURL(ctx context.Context) (string, error) {
	return s.field(ctx, http.MethodGet, "/api/v1/info", nil, "nats_url")
}

// newToken creates a token under a random name, and returns its secret.
func (s *server) newToken(ctx context.Context, token object) (string, error) {
	token["name"] = rand.Text()
	return s.field(ctx, http.MethodPost, "/api/v1/tokens", token, "secret")
}

// awaitIntake waits until the ledger has all that was published.
func (s *server) awaitIntake(ctx context.Context) error {
	return s.awaitMetric(ctx, "plenum_intake_lag_messages", 0)
}

// awaitMetric waits until a metric has series, and they add up to a value.
func (s *server) awaitMetric(ctx context.Context, name string, want float64) error {
	return await(ctx, func() (bool, error) {
		metrics, err := s.call(ctx, http.MethodGet, "/metrics", nil)
		sum, found := 0.0, false
		for line := range strings.SplitSeq(string(metrics), "\n") {
			if strings.HasPrefix(line, name+" ") || strings.HasPrefix(line, name+"{") {
				value, err := strconv.ParseFloat(line[strings.LastIndexByte(line, ' ')+1:], 64)
				if err != nil {
					return false, err
				}
				sum, found = sum+value, true
			}
		}
		return found && sum == want, err
	})
}

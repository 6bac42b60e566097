// Package apiclient calls Plenum's HTTP API, in the types of package api.
package apiclient

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"maps"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/plenum-dispatch/plenum/internal/api"
)

// Client calls one server with one token.
type Client struct {
	url, token string
	http       *http.Client
}

// New makes a client. A nil TLS configuration trusts the system's authorities.
func New(serverURL, token string, tlsConfig *tls.Config) *Client {
	transport, _ := http.DefaultTransport.(*http.Transport)
	transport = transport.Clone()
	transport.TLSClientConfig = tlsConfig
	return &Client{url: strings.TrimRight(serverURL, "/"), token: token, http: &http.Client{Transport: transport, CheckRedirect: keepRedirect}}
}

// keepRedirect follows none, since that would turn a POST into a GET, and report success.
func keepRedirect(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }

// Error is a request that the server refused.
type Error struct {
	Status  int
	Message string
}

func (e *Error) Error() string { return e.Message }

// Path joins names into a path, whatever characters they hold.
func Path(segments ...string) string {
	var path strings.Builder
	for _, segment := range segments {
		// Dots too, or a name such as ".." would be cleaned away.
		path.WriteString("/" + strings.ReplaceAll(url.PathEscape(segment), ".", "%2E"))
	}
	return path.String()
}

// Call sends a request to a path under the API's prefix, and reads its answer.
// A body of bytes goes as it is, and any other as JSON. Empty query values are left out.
func Call[T any](ctx context.Context, c *Client, method, path string, query url.Values, body any) (answer T, err error) {
	content, isRaw := body.([]byte)
	contentType := "application/octet-stream"
	if body != nil && !isRaw {
		var buffer bytes.Buffer
		encoder := json.NewEncoder(&buffer)
		encoder.SetEscapeHTML(false)
		if err := encoder.Encode(body); err != nil {
			return answer, fmt.Errorf("encode the request: %w", err)
		}
		content, contentType = buffer.Bytes(), "application/json"
	}
	query = maps.Clone(query)
	maps.DeleteFunc(query, func(_ string, values []string) bool { return strings.Join(values, "") == "" })
	request, err := http.NewRequestWithContext(ctx, method, c.url+api.Prefix+path+"?"+query.Encode(), bytes.NewReader(content))
	if err != nil {
		return answer, fmt.Errorf("make the request: %w", err)
	}
	request.Header.Set("Content-Type", contentType)
	if c.token != "" {
		request.Header.Set("Authorization", "Bearer "+c.token)
	}
	response, err := c.http.Do(request)
	if err != nil {
		return answer, fmt.Errorf("cannot reach Plenum at %s: %w", request.URL.Host, errors.Unwrap(err))
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return answer, refusal(response)
	}
	if err := json.NewDecoder(response.Body).Decode(&answer); err != nil {
		return answer, fmt.Errorf("read the answer from %s: %w", request.URL.Host, err)
	}
	return answer, nil
}

func refusal(response *http.Response) *Error {
	var problem struct {
		Detail string
		Errors []struct{ Message, Location string }
	}
	if json.NewDecoder(io.LimitReader(response.Body, 1<<20)).Decode(&problem) != nil || problem.Detail == "" {
		return &Error{response.StatusCode, fmt.Sprintf("%s answered %s", response.Request.URL.Host, response.Status)}
	}
	for _, detail := range problem.Errors {
		problem.Detail += fmt.Sprintf("\n%s: %s", detail.Location, detail.Message)
	}
	return &Error{response.StatusCode, problem.Detail}
}

// Pages yields the items of a long list, up to limit, or with 0 all of them. An
// error is the last thing that it yields.
func Pages[T any](ctx context.Context, c *Client, path string, query url.Values, limit int) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		page := url.Values{}
		maps.Copy(page, query)
		for count := 0; limit == 0 || count < limit; {
			size := 1000
			if limit > 0 {
				size = min(size, limit-count)
			}
			page.Set("limit", strconv.Itoa(size))
			list, err := Call[api.List[T]](ctx, c, http.MethodGet, path, page, nil)
			if err != nil {
				var nothing T
				yield(nothing, err)
				return
			}
			for _, item := range list.Items {
				if count++; !yield(item, nil) {
					return
				}
			}
			if list.Next == 0 {
				return
			}
			page.Set("after", strconv.FormatInt(list.Next, 10))
		}
	}
}

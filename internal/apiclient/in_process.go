package apiclient

import (
	"bytes"
	"cmp"
	"io"
	"net/http"
)

// InProcess makes a client that calls the API's handler directly, for somebody
// at the given address. The audit log and the limits on sign-ins go by that.
func InProcess(handler http.Handler, token, remoteAddr string) *Client {
	return &Client{url: "http://plenum", token: token, http: &http.Client{Transport: direct{handler, remoteAddr}, CheckRedirect: keepRedirect}}
}

type direct struct {
	handler    http.Handler
	remoteAddr string
}

func (d direct) RoundTrip(request *http.Request) (*http.Response, error) {
	received := request.Clone(request.Context())
	received.RemoteAddr = d.remoteAddr
	answer := &recording{header: http.Header{}}
	d.handler.ServeHTTP(answer, received)
	status := cmp.Or(answer.status, http.StatusOK)
	return &http.Response{
		StatusCode: status, Status: http.StatusText(status), Header: answer.header, Body: io.NopCloser(&answer.Buffer), Request: request,
	}, nil
}

// recording keeps what a handler writes.
type recording struct {
	bytes.Buffer
	header http.Header
	status int
}

func (r *recording) Header() http.Header { return r.header }

func (r *recording) WriteHeader(status int) { r.status = cmp.Or(r.status, status) }

//go:build deploy

package deploytest

import (
	"encoding/json"
	"net/http"
	"net/url"
	"testing"
)

type prometheus struct {
	*container
	address string
}

type sample struct {
	Metric map[string]string
	// Value is the time and the value.
	Value [2]any
}

// startPrometheus takes a container whose arguments are Prometheus's flags.
func startPrometheus(c *container) *prometheus {
	c.t.Helper()
	p := &prometheus{c, c.listen("9090")}
	c.argv = append([]string{"prometheus", "--log.level=warn"}, c.argv...)
	c.start()
	c.await("Prometheus to be ready", func() bool { return status(http.DefaultClient, "http://"+p.address+"/-/ready", "") == http.StatusOK })
	return p
}

// query fails the test if Prometheus refuses the expression.
func (p *prometheus) query(expression string) []sample {
	p.t.Helper()
	response, err := http.PostForm("http://"+p.address+"/api/v1/query", url.Values{"query": {expression}})
	must(p.t, err)
	defer response.Body.Close()
	var answer struct {
		Error string
		Data  struct{ Result []sample }
	}
	must(p.t, json.NewDecoder(response.Body).Decode(&answer))
	if answer.Error != "" {
		p.t.Fatalf("%s: %s", expression, answer.Error)
	}
	return answer.Data.Result
}

// awaitValue waits until an expression has one sample, of this value.
func (p *prometheus) awaitValue(expression, want string) {
	p.t.Helper()
	p.await(expression+" to be "+want, func() bool {
		samples := p.query(expression)
		return len(samples) == 1 && samples[0].Value[1] == want
	})
}

func TestTheRulesPassPromtool(t *testing.T) {
	t.Parallel()
	run(t, "promtool", "check", "rules", "--lint-fatal", deploy+"/prometheus/alerts.yaml")
	run(t, "promtool", "test", "rules", deploy+"/prometheus/alerts_test.yaml")
}

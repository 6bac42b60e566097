//go:build deploy

package deploytest

import (
	"regexp"
	"slices"
	"strings"
	"testing"
)

type rule struct {
	Alert, Expr string
	Annotations map[string]string
}

type ruleFile struct{ Groups []struct{ Rules []rule } }

func (f ruleFile) rules() (all []rule) {
	for _, group := range f.Groups {
		all = append(all, group.Rules...)
	}
	return all
}

type dashboard struct {
	Panels []struct {
		Title   string
		Targets []struct {
			Expr   string
			Legend string `yaml:"legendFormat"`
		}
	}
	Templating struct {
		List []struct{ Type, Query string }
	}
}

var (
	selectorPattern = regexp.MustCompile(`\w+\{[^}]*\}`)
	matcherPattern  = regexp.MustCompile(`(\w+)(?:=|!=|=~|!~)"`)
	groupingPattern = regexp.MustCompile(`\b(?:by|on) \(([^)]*)\)`)
	templatePattern = regexp.MustCompile(`\{\{ ?(?:\$labels\.)?(\w+) ?\}\}`)
)

// checkNames checks that each selector of an expression has had series, and that
// each label that it matches or groups by is on them. Prometheus itself takes a
// name that does not exist for an empty answer.
func (p *prometheus) checkNames(expression string) {
	p.t.Helper()
	selectors := selectorPattern.FindAllString(expression, -1)
	if len(selectors) == 0 || strings.Contains(selectorPattern.ReplaceAllString(expression, ""), "plenum_") {
		p.t.Errorf("a metric is not narrowed to its job in: %s", expression)
	}
	var all []sample
	for _, selector := range selectors {
		series := p.query("last_over_time(" + selector + "[1h])")
		for _, matcher := range matcherPattern.FindAllStringSubmatch(selector, -1) {
			if !hasLabel(series, matcher[1]) {
				p.t.Errorf("%s has no series with the label %s", selector, matcher[1])
			}
		}
		all = append(all, series...)
	}
	for _, grouping := range groupingPattern.FindAllStringSubmatch(expression, -1) {
		for label := range strings.SplitSeq(grouping[1], ", ") {
			if !hasLabel(all, label) {
				p.t.Errorf("no series has the label %s in: %s", label, expression)
			}
		}
	}
}

// awaitAnswer waits until an expression has samples, which must have the labels
// that a legend or a summary shows.
func (p *prometheus) awaitAnswer(expression, template string) (samples []sample) {
	p.t.Helper()
	p.await("an answer to "+expression, func() bool {
		samples = p.query(expression)
		return len(samples) > 0
	})
	for _, shown := range templatePattern.FindAllStringSubmatch(template, -1) {
		if !hasLabel(samples, shown[1]) {
			p.t.Errorf("%q shows a label that is not in the answer to: %s", template, expression)
		}
	}
	return samples
}

func hasLabel(samples []sample, label string) bool {
	return slices.ContainsFunc(samples, func(s sample) bool { return s.Metric[label] != "" })
}

func TestEachAlertIsTestedAndExplained(t *testing.T) {
	t.Parallel()
	manual, tests := read(t, repository+"/docs/alerts.md"), read(t, deploy+"/prometheus/alerts_test.yaml")
	rules := decode[ruleFile](t, read(t, deploy+"/prometheus/alerts.yaml")).rules()
	if sections := strings.Count(manual, "\n## Plenum"); sections != len(rules) {
		t.Errorf("docs/alerts.md explains %d alerts, and there are %d", sections, len(rules))
	}
	for _, rule := range rules {
		if rule.Annotations["runbook_url"] != "docs/alerts.md#"+strings.ToLower(rule.Alert) || !strings.Contains(manual, "\n## "+rule.Alert+"\n") {
			t.Errorf("%s does not link to its section of docs/alerts.md", rule.Alert)
		}
		if !strings.Contains(tests, "alertname: "+rule.Alert+"\n        exp_alerts:\n") {
			t.Errorf("no test of promtool's has %s fire", rule.Alert)
		}
	}
}

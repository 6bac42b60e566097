package console

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/plenum-dispatch/plenum/internal/api"
)

// chart is a measure over time. Its shapes are in a box that is one unit wide for
// each point and 100 high, which CSS stretches.
type chart struct {
	// Kind is its class in CSS.
	Kind, Title string
	// Now and Remark put the last point in words.
	Now, Remark string
	Width       int
	// Area and Line draw the measure, and Guide what it is compared with.
	Area, Line, Guide string
	// Top and Middle label the vertical axis, and From the start of the other.
	Top, Middle, From string
	// Tips has a text for each point, in a chart that is large enough to point at.
	Tips []string
}

// measure is what a chart draws of a load.
type measure struct {
	kind, title  string
	value, guide func(*api.Load) float64
	write        func(float64) string
	ceiling      func(float64) float64
}

var measures = []measure{
	{
		kind: "slots", title: "Slots held", write: count, ceiling: roundCount,
		value: func(l *api.Load) float64 { return l.SlotsHeld }, guide: func(l *api.Load) float64 { return l.FairShare },
	},
	{kind: "backlog", title: "Backlog", write: count, ceiling: roundCount, value: func(l *api.Load) float64 { return l.Waiting }},
	{kind: "wait", title: "Oldest wait", write: seconds, ceiling: roundSeconds, value: func(l *api.Load) float64 { return l.OldestWaitSeconds }},
}

func count(value float64) string { return number(value) }

// drawCharts draws each measure of a history that leads up to the load now.
func drawCharts(history api.UsageHistory, now api.Load, withTips bool) (charts []chart) {
	points := append(slices.Clone(history.Periods), &now)
	// The period under way may not have been sampled yet, which is no outage.
	points[len(points)-2] = cmp.Or(points[len(points)-2], &now)
	period := time.Duration(history.PeriodSeconds) * time.Second
	for _, m := range measures {
		c := m.draw(points)
		c.From = span(period*time.Duration(len(history.Periods))) + " ago"
		if withTips {
			for i, point := range points[:len(history.Periods)] {
				c.Tips = append(c.Tips, utc(history.Start.Add(time.Duration(i)*period))+"\n"+m.describe(point))
			}
		}
		charts = append(charts, c)
	}
	return charts
}

func (m measure) draw(points []*api.Load) chart {
	top := highest(points, m.value)
	if m.guide != nil {
		top = max(top, highest(points, m.guide))
	}
	top = m.ceiling(top)
	now := points[len(points)-1]
	c := chart{Kind: m.kind, Title: m.title, Now: m.write(m.value(now)), Width: len(points), Top: m.write(top), Middle: m.write(top / 2)}
	c.Line, c.Area = trace(points, m.value, top)
	if m.guide != nil {
		c.Guide, _ = trace(points, m.guide, top)
		c.Remark = "fair share " + m.write(m.guide(now))
	}
	return c
}

func (m measure) describe(point *api.Load) string {
	switch {
	case point == nil:
		return "No replica was running"
	case m.guide != nil:
		return fmt.Sprintf("%s: %s, fair share: %s", m.title, m.write(m.value(point)), m.write(m.guide(point)))
	}
	return m.title + ": " + m.write(m.value(point))
}

func highest(points []*api.Load, value func(*api.Load) float64) (top float64) {
	for _, point := range points {
		if point != nil {
			top = max(top, value(point))
		}
	}
	return top
}

// trace returns the SVG paths of a line through the points and of the area under
// it. Both break where a point is missing, which is not the same as zero.
func trace(points []*api.Load, value func(*api.Load) float64, top float64) (line, area string) {
	for first := 0; first < len(points); first++ {
		if points[first] == nil {
			continue
		}
		height := func(at int) int { return int(math.Round(100 - 100*value(points[at])/top)) }
		run, end := fmt.Appendf(nil, "M%d %d", first, height(first)), first
		for ; end < len(points) && points[end] != nil; end++ {
			run = fmt.Appendf(run, "L%d.5 %d", end, height(end))
		}
		line += fmt.Sprintf("%sH%d", run, end)
		area += fmt.Sprintf("%sH%dV100H%dZ", run, end, first)
		first = end
	}
	return line, area
}

// roundCount is the top of an axis: a round number whose half is whole.
func roundCount(least float64) float64 {
	for power := 1.0; ; power *= 10 {
		for _, step := range []float64{2, 4, 6, 10} {
			if step*power >= least {
				return step * power
			}
		}
	}
}

// roundSeconds is the same for a duration.
func roundSeconds(least float64) float64 {
	for _, step := range []time.Duration{
		10 * time.Second, time.Minute, 2 * time.Minute, 4 * time.Minute, 10 * time.Minute, 20 * time.Minute, time.Hour, 2 * time.Hour, 6 * time.Hour, day,
	} {
		if step.Seconds() >= least {
			return step.Seconds()
		}
	}
	return roundCount(least/day.Seconds()) * day.Seconds()
}

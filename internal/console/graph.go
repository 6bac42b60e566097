package console

import (
	"fmt"
	"slices"
)

// graph has producers on the left, assets in the middle and consumers on the right.
type graph struct {
	Width, Height   int
	Headings, Nodes []node
	Edges           []edge
}

type node struct {
	X, Y              int
	Kind              string
	Name, Remark, URL string
}

type edge struct {
	Path string
	// Kind is "allowed", "blocked" or "undecided" on the way to a consumer, and otherwise empty.
	Kind string
	// Label stands at X and Y.
	Label string
	X, Y  int
	Tip   string
}

// The graph's measures, in pixels. A node's size is in part_graph.html too.
const (
	nodeWidth, nodeHeight = 230, 44
	rowHeight, flowGap    = 56, 16
	headingHeight         = 24
	producerX             = 1
	assetX                = producerX + nodeWidth + 130
	consumerX             = assetX + nodeWidth + 300
)

// drawGraph gives each flow a band. A producer is drawn once, in the band of its
// first asset. A consumer is drawn for each, since two edges into one node would
// share their label. Beyond mostDags on one side of an asset, they are counted.
func drawGraph(flows []*flow, mostDags int) graph {
	g := graph{
		Width: consumerX + nodeWidth + 1, Height: headingHeight,
		Headings: []node{{X: producerX, Name: "Producers"}, {X: assetX, Name: "Assets"}, {X: consumerX, Name: "Consumers"}},
	}
	producers := column{x: producerX, placed: map[party]int{}}
	for _, f := range flows {
		consumers := column{x: consumerX, placed: map[party]int{}}
		page := link("/assets", "asset", f.String())
		from, to := f.producers[:min(len(f.producers), mostDags)], blockedFirst(f.consumers, mostDags)
		var parties []party
		for _, c := range to {
			parties = append(parties, c.party)
		}
		left, right := producers.unplaced(from, len(f.producers), page), consumers.unplaced(parties, len(f.consumers), page)
		rows := max(len(left), len(right), 1)
		top := func(count int) int { return g.Height + (rows-count)*rowHeight/2 + 1 }

		asset := node{X: assetX, Y: top(1), Kind: "asset", Name: f.String(), URL: page}
		if f.Name != "" {
			asset.Remark = f.URI
		}
		g.Nodes = slices.Concat(g.Nodes, producers.place(left, top(len(left))), []node{asset}, consumers.place(right, top(len(right))))
		for _, producer := range from {
			sent := curve(producerX, producers.placed[producer], assetX, asset.Y)
			sent.Kind = "allowed" // A producer is only known by an event that reached the asset.
			g.Edges = append(g.Edges, sent)
		}
		for _, c := range to {
			g.Edges = append(g.Edges, curve(assetX, asset.Y, consumerX, consumers.placed[c.party]).decided(c))
		}
		g.Height += rows*rowHeight + flowGap
	}
	g.Height -= flowGap
	return g
}

// blockedFirst keeps up to so many consumers, and never drops a blocked one for one that is not.
func blockedFirst(consumers []*consumer, most int) []*consumer {
	if len(consumers) <= most {
		return consumers
	}
	blocked := func(want bool) []*consumer {
		return where(consumers, func(c *consumer) bool { return (c.blocked != "") == want })
	}
	return append(blocked(true), blocked(false)...)[:most]
}

// column is one side of the graph.
type column struct {
	x      int
	placed map[party]int
}

// entry is a node that has no place yet. The one that counts the rest has no party.
type entry struct {
	node
	party *party
}

func (c column) unplaced(shown []party, total int, restURL string) (entries []entry) {
	for _, p := range shown {
		if _, placed := c.placed[p]; placed {
			continue
		}
		n := node{Kind: "unnamed", Name: p.Name(), Remark: p.Owner()}
		if p.DagID != "" {
			n.Kind = "dag"
		}
		entries = append(entries, entry{n, &p})
	}
	if rest := total - len(shown); rest > 0 {
		entries = append(entries, entry{node: node{Kind: "unnamed", Name: "and " + number(rest) + " more", URL: restURL}})
	}
	return entries
}

func (c column) place(entries []entry, top int) (nodes []node) {
	for i, e := range entries {
		if e.X, e.Y = c.x, top+i*rowHeight; e.party != nil {
			c.placed[*e.party] = e.Y
		}
		nodes = append(nodes, e.node)
	}
	return nodes
}

// curve joins the right side of one node to the left side of another. It ends
// level, which leaves a place for a label.
func curve(fromX, fromY, toX, toY int) edge {
	fromX, fromY, toY = fromX+nodeWidth, fromY+nodeHeight/2, toY+nodeHeight/2
	const bend = 120
	return edge{
		Path: fmt.Sprintf("M%d %dC%d %[2]d %[3]d %d %d %[4]dH%[6]d", fromX, fromY, fromX+bend/2, toY, fromX+bend, toX-2),
		X:    (fromX + bend + toX) / 2, Y: toY,
	}
}

func (e edge) decided(c *consumer) edge {
	switch {
	case c.blocked != "":
		e.Kind, e.Label, e.Tip = "blocked", string(c.blocked), adviceFor(c.blocked)
		if c.allowed != "" {
			e.Tip += " Another producer's events do reach it."
		}
	case c.allowed != "":
		e.Kind, e.Tip = "allowed", string(c.allowed)
	default:
		e.Kind, e.Tip = "undecided", "No recent event"
	}
	return e
}

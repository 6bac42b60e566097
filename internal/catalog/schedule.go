package catalog

import (
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/router"
)

// maxConditionDepth is how many lists, alls and anys may enclose an asset.
const maxConditionDepth = 32

// schedule reads a Dag's schedule. Ways to write the same thing give the same
// condition, so that rewording a file is not a change.
func (r reader) schedule(node *yaml.Node) (*router.Condition, bool) {
	if node.Kind == yaml.SequenceNode && len(node.Content) == 0 {
		return nil, true
	}
	condition := r.condition(node, 0)
	return &condition, true
}

// condition reads a node that depth groups enclose.
func (r reader) condition(node *yaml.Node, depth int) router.Condition {
	switch {
	case node.Kind == yaml.SequenceNode:
		return r.at("a list of assets").group(node, depth, allOf)
	case isText(node) && strings.Contains(node.Value, "://"):
		return router.Condition{Asset: r.normalize(node, events.Asset{URI: node.Value})}
	case isText(node):
		return router.Condition{Asset: r.normalize(node, events.Asset{Name: node.Value})}
	case isNull(node):
		r.fail(node, "the schedule has an empty item; name an asset, or remove it")
		return router.Condition{}
	}

	members, _ := r.mapping(node)
	r.refuseUnknown(members, "name", "uri", "allow_producer_teams", "access_control", "all", "any")
	all, anyOne := members.value("all"), members.value("any")
	shapes := 0
	for _, present := range []bool{all != nil, anyOne != nil, describesAsset(members)} {
		if present {
			shapes++
		}
	}
	switch {
	case shapes > 1:
		r.fail(node, "a condition is just one of an asset, all and any; nest one inside the other, and put an opt-in on its asset")
		return router.Condition{}
	case all != nil:
		return r.at("all").group(all, depth, allOf)
	case anyOne != nil:
		return r.at("any").group(anyOne, depth, anyOf)
	}
	return r.asset(node, members)
}

func describesAsset(members mapping) bool {
	return members.given("name") != nil || members.given("uri") != nil ||
		members.given("allow_producer_teams") != nil || members.given("access_control") != nil
}

func allOf(parts []router.Condition) router.Condition { return router.Condition{All: parts} }
func anyOf(parts []router.Condition) router.Condition { return router.Condition{Any: parts} }

func (r reader) group(node *yaml.Node, depth int, join func([]router.Condition) router.Condition) router.Condition {
	nodes, sound := r.sequence(node)
	switch {
	case !sound:
		return router.Condition{}
	case len(nodes) == 0:
		r.fail(node, "%s is empty; name at least one asset, or remove it", r.key)
		return router.Condition{}
	case depth == maxConditionDepth:
		r.fail(node, "the schedule is more than %d levels deep; flatten it", maxConditionDepth)
		return router.Condition{}
	case len(nodes) == 1:
		return r.condition(nodes[0], depth+1)
	}
	parts := make([]router.Condition, len(nodes))
	for i, node := range nodes {
		parts[i] = r.condition(node, depth+1)
	}
	return join(parts)
}

func (r reader) asset(node *yaml.Node, members mapping) router.Condition {
	var condition router.Condition
	name, nameSound := optional(r, members, "name", reader.text)
	uri, uriSound := optional(r, members, "uri", reader.text)
	if nameSound && uriSound {
		condition.Asset = r.normalize(node, events.Asset{Name: name, URI: uri})
	}

	condition.AllowProducerTeams, _ = optional(r, members, "allow_producer_teams", reader.producers)
	if node := members.given("access_control"); node != nil {
		if members.given("allow_producer_teams") != nil {
			r.fail(node, "an asset has both allow_producer_teams and access_control; move the teams to access_control's producer_teams")
		}
		control, _ := r.at("access_control").mapping(node)
		r.refuseUnknown(control, "producer_teams", "allow_global")
		condition.AllowProducerTeams, _ = optional(r, control, "producer_teams", reader.producers)
		if node := control.given("allow_global"); node != nil {
			if allowed, _ := r.at("allow_global").boolean(node); !allowed {
				condition.AllowGlobal = new(false) // True is the default, and is spelled nil.
			}
		}
	}
	return condition
}

func (r reader) normalize(node *yaml.Node, asset events.Asset) events.Asset {
	asset, err := asset.Normalize()
	if err != nil {
		r.fail(node, "%v", err)
	}
	return asset
}

// producers does not ask whether the teams exist: a consumer may be ready first.
// None is nil, which is what comes back from JSON that omits it.
func (r reader) producers(node *yaml.Node) ([]events.Team, bool) {
	producers, sound := r.teams(node)
	if len(producers) == 0 {
		return nil, sound
	}
	return sortedSet(producers), sound
}

// optional reads the value of a key, or returns the zero value if none is given.
func optional[V any](r reader, members mapping, key string, read func(reader, *yaml.Node) (V, bool)) (value V, sound bool) {
	if node := members.given(key); node != nil {
		return read(r.at(key), node)
	}
	return value, true
}

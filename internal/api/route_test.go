package api

import (
	"context"
	"net/http"
	"testing"

	"github.com/danielgtaylor/huma/v2/adapters/humago"
)

func TestARouteThatDeclaresNothingCannotBeRegistered(t *testing.T) {
	t.Parallel()
	s := &server{api: humago.New(http.NewServeMux(), describe("test"))}
	handle := func(context.Context, *call, *none) (none, error) { return none{}, nil }
	register(s, route{id: "guarded", pattern: "GET /guarded", needs: anyOf(readDags)}, handle)
	defer func() {
		if got := recover(); got != "route open declares no permissions" {
			t.Errorf("got the panic %v", got)
		}
	}()
	register(s, route{id: "open", pattern: "GET /open", needs: needs{notDirect: true}}, handle)
}

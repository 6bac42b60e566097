package api_test

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/apiclient"
	"github.com/plenum-dispatch/plenum/internal/rig"
)

func TestTheClientReachesAnyName(t *testing.T) {
	s := start(t)
	for _, key := range []string{"..", "/", "//", "a/b", "a b?c#d", "100%", "ключ"} {
		path := apiclient.Path("variables", key)
		rig.Call[api.Changes](s.Rig, http.MethodPut, path, nil, api.SecretValue{Value: key})
		if got := rig.Call[api.ResolvedSecret](s.Rig, http.MethodGet, path, nil, nil); got.Key != key || got.Value != key {
			t.Errorf("%q came back as %+v", key, got)
		}
		s.SendTasks(task("a", key, "closed"))
		if got := rig.Call[api.Task](s.Rig, http.MethodGet, apiclient.Path("tasks", key), nil, nil); got.ID != key {
			t.Errorf("task %q came back as %+v", key, got)
		}
		if why := rig.Call[map[string]any](s.Rig, http.MethodGet, apiclient.Path("tasks", key, "why"), nil, nil); why["id"] != key || why["reason"] != "no_worker" {
			t.Errorf("task %q waits for %v", key, why)
		}
	}
}

func TestTheClientPagesAndReportsCauses(t *testing.T) {
	s := start(t)
	tasks := make([]events.Task, 1002)
	for i := range tasks {
		tasks[i] = task("a", fmt.Sprint(i), "closed")
	}
	s.SendTasks(tasks...)
	for limit, want := range map[int]int{0: 1002, 3: 3, 1001: 1001} {
		seen := map[string]bool{}
		for task, err := range apiclient.Pages[api.Task](t.Context(), s.Admin, "/tasks", nil, limit) {
			must(t, err)
			seen[task.ID] = true
		}
		if len(seen) != want {
			t.Errorf("with limit %d: got %d tasks", limit, len(seen))
		}
	}
	_, err := apiclient.Call[any](t.Context(), s.Admin, http.MethodGet, "/tasks", url.Values{"state": {"asleep"}}, nil)
	if refused, found := errors.AsType[*apiclient.Error](err); !found || refused.Status != 422 || !strings.Contains(refused.Message, "query.state") {
		t.Errorf("got %v", err)
	}
}

package main

import (
	"context"
	"fmt"
	"net/http"
	"sync"
	"sync/atomic"
	"time"
)

// churn changes the catalog five times a second until ctx ends: a Dag, a new token, a Dag, that token's revocation.
// No change waits for the one before it, so a server that is slow to answer gets no fewer.
func (s *site) churn(ctx context.Context, round figures) error {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	var requests sync.WaitGroup
	var made atomic.Int64
	change := func(method, path string, body any) bool {
		_, err := s.call(ctx, method, path, body)
		if err == nil {
			made.Add(1)
		} else if !overloaded(err) {
			fail(err)
		}
		return err == nil
	}

	began := time.Now()
	var tokenExists chan bool
	onSchedule(ctx, 200*time.Millisecond, func(number int) {
		token := fmt.Sprint("churn_", number/4)
		switch number % 4 {
		case 1:
			created := make(chan bool, 1)
			tokenExists = created
			requests.Go(func() {
				created <- change(http.MethodPost, "/api/v1/tokens", object{"name": token, "kind": "worker"})
			})
		case 3:
			created := tokenExists
			requests.Go(func() {
				if <-created {
					change(http.MethodDelete, "/api/v1/tokens/"+token, nil)
				}
			})
		default:
			dag := object{"dag_id": dagName(number % s.dags), "tags": []string{fmt.Sprint("change_", number)}}
			requests.Go(func() { change(http.MethodPost, "/api/v1/catalog", object{"dags": []object{dag}}) })
		}
	})
	round["churn_changes_per_second"] = float64(made.Load()) / time.Since(began).Seconds()
	requests.Wait()
	return context.Cause(ctx)
}

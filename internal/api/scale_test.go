package api_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/apiclient"
	"github.com/plenum-dispatch/plenum/internal/rig"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

// grow adds Dags of team_b up to a count, ten to a tag, and gives the user
// holder a binding for each ten: half by tag, and half to one Dag by id.
func (s *site) grow(count int) {
	var dags, bindings strings.Builder
	for i := range count {
		fmt.Fprintf(&dags, "  - {dag_id: d%d, bundle_name: b_dags, tags: [t%d]}\n", i, i/10)
		switch i % 20 {
		case 0:
			fmt.Fprintf(&bindings, "  - {role: Dag Viewer, user: holder, dag_tag: t%d}\n", i/10)
		case 10:
			fmt.Fprintf(&bindings, "  - {role: Dag Viewer, user: holder, dag_id: d%d}\n", i)
		}
	}
	s.Apply("dags:\n" + dags.String() + "bindings:\n" + bindings.String())
}

func BenchmarkListsAmong10000DagsAnd1000Bindings(b *testing.B) {
	s := newSite(&recorded{TB: b}, rig.Setup{Catalog: twoTeams})
	s.grow(10_000)
	tasks := make([]events.Task, 10_000)
	for i := range tasks {
		tasks[i] = task(fmt.Sprint("d", i), "task", "closed")
	}
	s.SendTasks(tasks...)
	for path, want := range map[string]int{"dags": 5501, "tasks": 100} {
		if got := len(read[api.List[any]](s.ask("holder", "GET /"+path)).Items); got != want {
			b.Fatalf("got %d %s, want %d", got, path, want)
		}
		b.Run(path, func(b *testing.B) {
			for b.Loop() {
				if got := s.ask("holder", "GET /"+path); got.status != 200 {
					b.Fatal(got.body)
				}
			}
		})
	}
}

func TestListingDagsTakesNoStatementForEachDag(t *testing.T) {
	s := start(t)
	// An API with no dispatcher beside it, whose loops would be counted too.
	counted, statements := countingProxy(t, s.Setup.Database)
	front := httptest.NewServer(api.New(api.Config{Store: rig.OpenStore(t, counted), Logger: testbed.Logger(t)}))
	defer front.Close()
	client := apiclient.New(front.URL, s.secret("holder"), nil)

	list := func(want int) int64 {
		before := statements.Load()
		dags, err := apiclient.Call[api.List[api.OwnedDag]](t.Context(), client, http.MethodGet, "/dags", nil, nil)
		if must(t, err); len(dags.Items) != want {
			t.Fatalf("got %d Dags, want %d", len(dags.Items), want)
		}
		return statements.Load() - before
	}
	s.grow(20)
	afterChange, steady := list(12), list(12)
	s.grow(2000)
	// A change this large is not followed: one more statement reads the whole catalog.
	if many, manySteady := list(1101), list(1101); many != afterChange+1 || manySteady != steady || steady != 1 {
		t.Errorf("statements after a change and then: %d and %d for 20 Dags, %d and %d for 2,000", afterChange, steady, many, manySteady)
	}
}

// countingProxy returns another URL for a database, and the count of statements executed through it.
func countingProxy(t *testing.T, database string) (string, *atomic.Int64) {
	target, err := pgconn.ParseConfig(database)
	must(t, err)
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	var count atomic.Int64
	network, address := pgconn.NetworkAddress(target.Host, target.Port)
	go func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			go func() {
				defer client.Close()
				if postgres, err := new(net.Dialer).DialContext(t.Context(), network, address); err == nil {
					defer postgres.Close()
					go func() { _, _ = io.Copy(client, postgres); _ = client.Close() }()
					relay(postgres, client, &count)
				}
			}()
		}
	}()
	proxied := url.URL{Scheme: "postgres", User: url.UserPassword(target.User, target.Password), Host: listener.Addr().String(), Path: target.Database}
	return proxied.String() + "?sslmode=disable", &count
}

// relay passes on a client's messages. Each is a type, which the first lacks, a length and a body.
func relay(to io.Writer, from io.Reader, executed *atomic.Int64) {
	for header := make([]byte, 4); ; header = make([]byte, 5) {
		if _, err := io.ReadFull(from, header); err != nil {
			return
		}
		if header[0] == 'E' {
			executed.Add(1)
		}
		body := io.LimitReader(from, int64(binary.BigEndian.Uint32(header[len(header)-4:]))-4)
		if _, err := io.Copy(to, io.MultiReader(bytes.NewReader(header), body)); err != nil {
			return
		}
	}
}

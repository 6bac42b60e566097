package cli

import (
	"context"
	"iter"
	"net/http"
	"net/url"

	"github.com/spf13/cobra"

	"github.com/plenum-dispatch/plenum/internal/api"
	"github.com/plenum-dispatch/plenum/internal/apiclient"
	"github.com/plenum-dispatch/plenum/internal/endpoint"
	"github.com/plenum-dispatch/plenum/internal/table"
	"github.com/plenum-dispatch/plenum/internal/trust"
)

// client gives a command, and all below it, the flags that find a server.
func (a *app) client(command *cobra.Command) *cobra.Command {
	flags := command.PersistentFlags()
	flags.Var(&checked{set: func(address string) error {
		a.sources.URL = address
		_, err := endpoint.ParseURL(address)
		return err
	}}, "url", "the server's `URL` (default $PLENUM_URL, else the local server)")
	flags.Func("token", "the `SECRET` to get in with (default $PLENUM_TOKEN, else the local server's token file)", func(secret string) error {
		a.sources.Token = &secret
		return nil
	})
	flags.Var(nonEmpty(&a.sources.CAFile), "ca-file", "a `FILE` with a TLS authority to trust (default $PLENUM_CA_FILE)")
	flags.Var(nonEmpty(&a.sources.DataDir), "data-dir", "the local server's data folder `DIR`, which has its address and token file")
	a.configFlag(command)
	return command
}

func (a *app) clients(commands ...*cobra.Command) []*cobra.Command {
	for _, command := range commands {
		a.client(command)
	}
	return commands
}

// request is a call of the API.
type request struct {
	method, path string
	query        url.Values
	body         any
}

func get(path string, query url.Values) request { return request{http.MethodGet, path, query, nil} }
func post(path string, body any) request        { return request{http.MethodPost, path, nil, body} }
func put(path string, body any) request         { return request{http.MethodPut, path, nil, body} }
func patch(path string, body any) request       { return request{http.MethodPatch, path, nil, body} }
func remove(path string) request                { return request{http.MethodDelete, path, nil, nil} }

func call[T any](ctx context.Context, a *app, r request) (answer T, err error) {
	to, err := a.endpoint()
	if err != nil {
		return answer, err
	}
	answer, err = apiclient.Call[T](ctx, to.Client, r.method, r.path, r.query, r.body)
	return answer, advise(err, to.Origin)
}

// fetch returns a list that the server gives whole.
func fetch[T any](ctx context.Context, a *app, path string, query url.Values) ([]T, error) {
	list, err := call[api.List[T]](ctx, a, get(path, query))
	return list.Items, err
}

// pages yields a list that the server gives in pages.
func pages[T any](ctx context.Context, a *app, path string, query url.Values, limit int) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		to, err := a.endpoint()
		if err != nil {
			yield(*new(T), err)
			return
		}
		for item, err := range apiclient.Pages[T](ctx, to.Client, path, query, limit) {
			if !yield(item, advise(err, to.Origin)) {
				return
			}
		}
	}
}

// listCommand prints a whole list that takes no filter.
func listCommand[T any](a *app, plural, short string, layout table.Of[T]) *cobra.Command {
	command := &cobra.Command{
		Use: "list", Short: short, Example: "plenum " + plural + " list -o json",
		RunE: func(command *cobra.Command, _ []string) error {
			return printList(command.Context(), a, "/"+plural, nil, layout)
		},
	}
	a.outputFlag(command)
	return command
}

func printList[T any](ctx context.Context, a *app, path string, query url.Values, layout table.Of[T]) error {
	items, err := fetch[T](ctx, a, path, query)
	if err != nil {
		return err
	}
	return layout.Write(a.stdout, a.format, table.Items(items...))
}

// change makes a change, and prints what came of it.
func (a *app) change(ctx context.Context, r request) error {
	answer, err := call[api.Changes](ctx, a, r)
	if err != nil {
		return err
	}
	for _, warning := range answer.Warnings {
		a.tell("warning: %s", warning)
	}
	if len(answer.Changes) == 0 {
		return a.say("No changes.")
	}
	for _, change := range answer.Changes {
		if err := a.say("%s", change); err != nil {
			return err
		}
	}
	return nil
}

// broker returns the way to NATS.
func (a *app) broker(ctx context.Context) (trust.Broker, error) {
	to, err := a.endpoint()
	if err != nil {
		return trust.Broker{}, err
	}
	if given := a.sources.Variable("PLENUM_NATS_URL"); given != "" {
		return to.Broker(given)
	}
	info, err := call[api.Info](ctx, a, get("/info", nil))
	if err != nil {
		return trust.Broker{}, err
	}
	return to.Broker(info.NATSURL)
}

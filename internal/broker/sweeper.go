package broker

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
)

const (
	// everyServer stands for all the nodes in a request to the system account.
	everyServer = "PING"
	// pageSize keeps a list of connections well under the largest message.
	pageSize = 256
	// silence is how long the servers may fail to answer before that is logged.
	silence = 5 * time.Second
)

// sweeper disconnects an external server's clients whose badge is no longer good.
//
// It keeps nothing between rounds, and waits for no answer: it need not know how
// many nodes there are, a dead one holds up no other, and whatever is lost is
// done again a second later.
type sweeper struct {
	guard   *Guard
	system  *nats.Conn
	account string
	inbox   string
	pages   chan *nats.Msg
}

// page is a part of one node's connections, with only the fields that matter here.
type page struct {
	Error *server.ApiError `json:"error"`
	Data  struct {
		Server      string `json:"server_id"`
		Offset      int    `json:"offset"`
		Total       int    `json:"total"`
		Connections []struct {
			ID      uint64 `json:"cid"`
			Account string `json:"account"`
			User    string `json:"authorized_user"`
		} `json:"connections"`
	} `json:"data"`
}

func newSweeper(guard *Guard, c Callout) *sweeper {
	return &sweeper{guard: guard, system: c.System, account: c.Account, inbox: c.System.NewInbox(), pages: make(chan *nats.Msg, backlog)}
}

func (s *sweeper) run(ctx context.Context) error {
	ticker, unanswered := time.NewTicker(sweepInterval), time.NewTimer(silence)
	defer ticker.Stop()
	defer unanswered.Stop()
	for {
		var err error
		select {
		case <-ctx.Done():
			return nil
		case <-ticker.C:
			err = s.list(everyServer, 0)
		case <-unanswered.C:
			err = errors.New("no server lists its connections")
		case first := <-s.pages:
			unanswered.Reset(silence)
			// The pages are taken first: a policy from before a client connected
			// might not know its token yet.
			batch := withWaiting(first, s.pages)
			inspector := newInspector(s.guard.policy(ctx))
			for _, message := range batch {
				err = errors.Join(err, s.sweep(message.Data, inspector))
			}
		}
		switch {
		case ctx.Err() != nil:
		case errors.Is(err, nats.ErrConnectionClosed):
			return fmt.Errorf("watch NATS for revoked tokens: %w", err)
		case err != nil:
			s.guard.log.Warn("clients with a revoked token may stay connected to NATS", "error", err)
		}
	}
}

func (s *sweeper) sweep(reply []byte, inspector inspector) error {
	var listed page
	// Clients choose their own names, and none may spoil the page for the rest.
	if err := json.Unmarshal(reply, &listed, jsontext.AllowInvalidUTF8(true)); err != nil {
		return fmt.Errorf("read a list of connections: %w", err)
	}
	if listed.Error != nil {
		return fmt.Errorf("list connections: %w", listed.Error)
	}
	var err error
	node := listed.Data
	for offset := pageSize; node.Offset == 0 && offset < node.Total; offset += pageSize {
		err = errors.Join(err, s.list(node.Server, offset))
	}
	for _, connection := range node.Connections {
		worn, ours := asBadge(connection.User)
		if !ours || connection.Account != s.account {
			continue
		}
		if why := inspector.objection(worn); why != "" {
			s.guard.log.Info("disconnecting a NATS client", "token", worn.tokenName(), "why", why)
			err = errors.Join(err, s.kick(node.Server, connection.ID))
		}
	}
	return err
}

func (s *sweeper) list(node string, offset int) error {
	return s.request(node, "CONNZ", s.inbox, server.ConnzOptions{
		Account: s.account, Username: true, Sort: server.ByCid, Offset: offset, Limit: pageSize,
	})
}

// kick names an inbox that nobody reads, since the server ignores a request
// without one. The next list tells whether it worked.
func (s *sweeper) kick(node string, id uint64) error {
	return s.request(node, "KICK", s.inbox+".unread", server.KickClientReq{CID: id})
}

func (s *sweeper) request(node, verb, inbox string, body any) error {
	data, err := json.Marshal(body)
	if err != nil {
		return fmt.Errorf("encode %s: %w", verb, err)
	}
	return s.system.PublishRequest("$SYS.REQ.SERVER."+node+"."+verb, inbox, data)
}

package broker

import (
	"context"
	"fmt"
	"sync"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats.go"

	"github.com/plenum-dispatch/plenum/internal/access"
)

// answerer answers an external server's auth callout.
type answerer struct {
	guard    *Guard
	issuer   issuer
	account  string
	requests chan *nats.Msg
}

func (a *answerer) run(ctx context.Context) error {
	for {
		select {
		case <-ctx.Done():
			return nil
		case first := <-a.requests:
			policy := sync.OnceValue(func() *access.Snapshot { return a.guard.policy(ctx) })
			for _, message := range withWaiting(first, a.requests) {
				if err := a.answer(message, policy); err != nil {
					a.guard.log.Error("could not answer NATS's auth callout", "error", err)
				}
			}
		}
	}
}

// answer leaves a request unanswered if it fails, which refuses the client.
func (a *answerer) answer(message *nats.Msg, policy func() *access.Snapshot) error {
	request, err := jwt.DecodeAuthorizationRequestClaims(string(message.Data))
	if err != nil {
		return fmt.Errorf("read the request, which must not be encrypted with an xkey: %w", err)
	}
	if request.Subject != a.issuer.public {
		return fmt.Errorf("the server trusts the issuer %s, but the callout seed is that of %s", request.Subject, a.issuer.public)
	}

	response := jwt.NewAuthorizationResponseClaims(request.UserNkey)
	if response == nil {
		return fmt.Errorf("the request of server %s names no user", request.Server.ID)
	}
	response.Audience = request.Server.ID
	candidate := applicant{
		address: request.ClientInformation.Host,
		token:   request.ConnectOptions.Token, password: request.ConnectOptions.Password,
	}
	if admitted, ok := a.guard.admit(candidate, policy); !ok {
		response.Error = "refused by Plenum, whose audit log says why"
	} else if response.Jwt, err = a.user(request.UserNkey, admitted).Encode(a.issuer.pair); err != nil {
		return fmt.Errorf("sign the user: %w", err)
	}
	signed, err := response.Encode(a.issuer.pair)
	if err != nil {
		return fmt.Errorf("sign the response: %w", err)
	}
	return message.Respond([]byte(signed))
}

func (a *answerer) user(key string, admitted admission) *jwt.UserClaims {
	user := jwt.NewUserClaims(key)
	user.Name = string(admitted.badge)
	user.Audience = a.account
	user.Pub = jwt.Permission{Allow: admitted.publish, Deny: admitted.denied}
	user.Sub = jwt.Permission{Allow: admitted.subscribe, Deny: admitted.denied}
	return user
}

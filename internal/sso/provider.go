package sso

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"sync/atomic"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"github.com/plenum-dispatch/plenum/internal/config"
)

// provider is the identity provider. It is first called when somebody signs in,
// so that Plenum starts without it.
type provider struct {
	settings config.OIDC
	client   *http.Client
	known    atomic.Pointer[endpoints]
}

// endpoints is what discovery tells of a provider.
type endpoints struct {
	*oidc.Provider
	oauth oauth2.Config
}

func (p *provider) discover(ctx context.Context) (*endpoints, error) {
	if known := p.known.Load(); known != nil {
		return known, nil
	}
	found, err := oidc.NewProvider(oidc.ClientContext(ctx, p.client), p.settings.Issuer)
	if err != nil {
		return nil, fmt.Errorf("discover the provider: %w", err)
	}
	known := &endpoints{Provider: found, oauth: oauth2.Config{
		ClientID: p.settings.ClientID, ClientSecret: p.settings.ClientSecret,
		Endpoint: found.Endpoint(), RedirectURL: p.settings.RedirectURL, Scopes: p.settings.Scopes,
	}}
	p.known.Store(known)
	return known, nil
}

// signInURL is where the browser goes to prove who it is.
func (p *provider) signInURL(ctx context.Context, a attempt) (string, error) {
	known, err := p.discover(ctx)
	if err != nil {
		return "", err
	}
	return known.oauth.AuthCodeURL(a.state(), oidc.Nonce(a.nonce()), oauth2.S256ChallengeOption(a.verifier)), nil
}

// identify redeems the code that the browser came back with.
func (p *provider) identify(ctx context.Context, a attempt, code string) (person, error) {
	known, err := p.discover(ctx)
	if err != nil {
		return person{}, err
	}
	ctx = oidc.ClientContext(ctx, p.client)
	token, err := known.oauth.Exchange(ctx, code, oauth2.VerifierOption(a.verifier))
	if answer, refused := errors.AsType[*oauth2.RetrieveError](err); refused {
		// The rest of the answer may quote the request, and with it the client secret.
		return person{}, fmt.Errorf("redeem the code: the provider answered %d %q", answer.Response.StatusCode, answer.ErrorCode)
	}
	if err != nil {
		return person{}, fmt.Errorf("redeem the code: %w", err)
	}

	signed, _ := token.Extra("id_token").(string)
	id, err := known.Verifier(&oidc.Config{ClientID: p.settings.ClientID}).Verify(ctx, signed)
	switch {
	case err != nil:
		return person{}, fmt.Errorf("verify the ID token: %w", err)
	case id.Nonce != a.nonce():
		return person{}, errors.New("the ID token has another sign-in's nonce")
	case id.Subject == "":
		return person{}, errors.New("the ID token has no subject")
	}
	var said claims
	if err := id.Claims(&said); err != nil {
		return person{}, fmt.Errorf("read the ID token: %w", err)
	}
	// Some providers keep their ID tokens small, and tell the rest only if asked.
	if (said.find(p.settings.GroupsClaim) == nil || said.find(p.settings.UsernameClaim) == nil) && known.UserInfoEndpoint() != "" {
		if said, err = known.complete(ctx, token, id.Subject, said); err != nil {
			return person{}, fmt.Errorf("ask for the user's info: %w", err)
		}
	}
	return said.person(p.settings, id.Subject), nil
}

// complete adds to the signed claims those that only the UserInfo endpoint has.
func (e *endpoints) complete(ctx context.Context, token *oauth2.Token, subject string, signed claims) (claims, error) {
	info, err := e.UserInfo(ctx, oauth2.StaticTokenSource(token))
	if err != nil {
		return nil, err
	}
	if info.Subject != subject {
		return nil, errors.New("the answer is about somebody else")
	}
	all := claims{}
	err = info.Claims(&all)
	maps.Copy(all, signed)
	return all, err
}

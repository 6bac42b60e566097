package broker

import (
	"errors"
	"fmt"

	"github.com/nats-io/nkeys"
)

// NewCalloutKeys makes the key pair for auth callout. Plenum signs its answers
// with the seed, which is secret, and the NATS server is given the public key.
func NewCalloutKeys() (seed, public string, err error) {
	pair, err := nkeys.CreateAccount()
	if err != nil {
		return "", "", fmt.Errorf("make a key pair: %w", err)
	}
	seedBytes, seedErr := pair.Seed()
	public, publicErr := pair.PublicKey()
	if err := errors.Join(seedErr, publicErr); err != nil {
		return "", "", fmt.Errorf("encode the key pair: %w", err)
	}
	return string(seedBytes), public, nil
}

// issuer signs the answers to auth callouts.
type issuer struct {
	pair   nkeys.KeyPair
	public string
}

func newIssuer(seed string) (issuer, error) {
	pair, err := nkeys.FromSeed([]byte(seed))
	if err != nil {
		return issuer{}, fmt.Errorf("read the callout seed: %w", err)
	}
	public, err := pair.PublicKey()
	if err != nil || !nkeys.IsValidPublicAccountKey(public) {
		return issuer{}, errors.New("the callout seed must be an account's, which starts with SA")
	}
	return issuer{pair: pair, public: public}, nil
}

package api

import (
	"context"
	"maps"
	"net/http"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

// An address gets more wrong guesses than a name, since many people may share one.
const (
	guessesForName, nameRecovery       = 5, 12 * time.Second
	guessesForAddress, addressRecovery = 50, time.Second
)

// signInLimits slows down the guessing of passwords, on one replica.
type signInLimits struct {
	// checking bounds the memory that password hashes take at once.
	checking chan struct{}

	mutex            sync.Mutex
	names, addresses map[string]*rate.Limiter
	swept            time.Time
}

func newSignInLimits() *signInLimits {
	return &signInLimits{checking: make(chan struct{}, 2), names: map[string]*rate.Limiter{}, addresses: map[string]*rate.Limiter{}}
}

// try runs check unless the name or the address has guessed wrong too often.
func (l *signInLimits) try(ctx context.Context, name, address string, check func() bool) (bool, error) {
	select {
	case l.checking <- struct{}{}:
		defer func() { <-l.checking }()
	case <-ctx.Done():
		return false, context.Cause(ctx)
	}
	if l.exhausted(name, address) {
		return false, refuse(http.StatusTooManyRequests, "too many failed sign-ins: wait a minute")
	}
	right := check()
	if !right {
		l.charge(name, address)
	}
	return right, nil
}

func (l *signInLimits) exhausted(name, address string) bool {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	empty := func(limiter *rate.Limiter) bool { return limiter != nil && limiter.Tokens() < 1 }
	return empty(l.names[name]) || empty(l.addresses[address])
}

func (l *signInLimits) charge(name, address string) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	// Only wrong guesses make entries, at the pace of the hash, and a minute's rest
	// removes them. So the maps stay small whatever is sent.
	if time.Since(l.swept) > time.Minute {
		l.swept = time.Now()
		rested := func(_ string, limiter *rate.Limiter) bool { return limiter.Tokens() >= float64(limiter.Burst()) }
		maps.DeleteFunc(l.names, rested)
		maps.DeleteFunc(l.addresses, rested)
	}
	if l.names[name] == nil {
		l.names[name] = rate.NewLimiter(rate.Every(nameRecovery), guessesForName)
	}
	if l.addresses[address] == nil {
		l.addresses[address] = rate.NewLimiter(rate.Every(addressRecovery), guessesForAddress)
	}
	l.names[name].Reserve()
	l.addresses[address].Reserve()
}

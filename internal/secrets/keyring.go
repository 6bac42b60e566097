package secrets

import (
	"crypto/rand"
	"errors"
	"fmt"
	"strings"

	"github.com/fernet/fernet-go"
)

// ErrWrongKey means that no key of a [Keyring] opens a token. Fernet cannot tell
// a token made with another key from a damaged one.
var ErrWrongKey = errors.New("the value was encrypted with another Fernet key, or is damaged")

// Keyring encrypts with its first key and decrypts with any, as Airflow does
// with [core] fernet_key. It is safe for concurrent use.
type Keyring struct {
	keys []*fernet.Key
}

// NewKeyring returns a keyring of at least one key.
func NewKeyring(keys []string) (*Keyring, error) {
	if len(keys) == 0 {
		return nil, errors.New("there is no Fernet key")
	}
	var ring Keyring
	for i, text := range keys {
		key, err := fernet.DecodeKey(strings.TrimSpace(text))
		if err != nil {
			return nil, fmt.Errorf("the Fernet key %d of %d is not 32 bytes in base64", i+1, len(keys))
		}
		ring.keys = append(ring.keys, key)
	}
	return &ring, nil
}

// NewKey returns a random key.
func NewKey() string {
	var key fernet.Key
	rand.Read(key[:])
	return key.Encode()
}

// Encrypt returns a Fernet token of plain, made with the first key.
func (k *Keyring) Encrypt(plain string) ([]byte, error) {
	token, err := fernet.EncryptAndSign([]byte(plain), k.keys[0])
	if err != nil {
		return nil, fmt.Errorf("encrypt: %w", err)
	}
	return token, nil
}

// Decrypt returns what a token of any age holds, or [ErrWrongKey].
func (k *Keyring) Decrypt(token []byte) (string, error) {
	return decrypt(token, k.keys)
}

// Rotate returns a token that the first key opens. That is token itself if the
// key does already, so a rotation that was interrupted can be run again cheaply.
func (k *Keyring) Rotate(token []byte) (fresh []byte, changed bool, err error) {
	if _, err := decrypt(token, k.keys[:1]); err == nil {
		return token, false, nil
	}
	plain, err := decrypt(token, k.keys[1:])
	if err != nil {
		return nil, false, err
	}
	fresh, err = k.Encrypt(plain)
	return fresh, err == nil, err
}

func decrypt(token []byte, keys []*fernet.Key) (string, error) {
	const noExpiry = 0
	plain := fernet.VerifyAndDecrypt(token, noExpiry, keys)
	if plain == nil { // The empty value is empty, but not nil.
		return "", ErrWrongKey
	}
	return string(plain), nil
}

// String tells how many keys there are, and nothing of them.
func (k *Keyring) String() string { return fmt.Sprintf("keyring of %d", len(k.keys)) }

// GoString keeps the keys out of %#v.
func (k *Keyring) GoString() string { return k.String() }

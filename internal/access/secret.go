package access

import (
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/crypto/argon2"
)

// A secret's prefix says where to look it up, and lets scanners recognise it.
const (
	TokenPrefix   = "plenum_"
	SessionPrefix = "plenum_session_"
	TaskPrefix    = "plenum_task_"
)

// NewSecret makes a token of 130 random bits.
func NewSecret(prefix string) string { return prefix + rand.Text() }

// HashToken gives what is stored of a token. A fast hash is enough, since
// unlike a password a token cannot be guessed.
func HashToken(secret string) string {
	sum := sha256.Sum256([]byte(secret))
	return hex.EncodeToString(sum[:])
}

// OWASP's recommended cost for argon2id. A hash records its own, so it can rise.
const (
	argonKiB, argonPasses, argonLanes = 19 * 1024, 2, 1
	argonFormat                       = "$argon2id$v=19$m=%d,t=%d,p=%d"
)

// HashPassword checks a new password and gives what is stored of it.
func HashPassword(password string) (string, error) {
	if length := utf8.RuneCountInString(password); length < 1 || length > 1024 {
		return "", errors.New("a password must have 1 to 1,024 characters")
	}
	salt := make([]byte, 16)
	rand.Read(salt)
	key := argon2.IDKey([]byte(password), salt, argonPasses, argonKiB, argonLanes, 32)
	return fmt.Sprintf(argonFormat+"$%s$%s", argonKiB, argonPasses, argonLanes,
		base64.RawStdEncoding.EncodeToString(salt), base64.RawStdEncoding.EncodeToString(key)), nil
}

// CheckPassword reports whether a password has this hash. It takes as long
// without a hash, so that timing does not tell which users exist.
func CheckPassword(hash, password string) bool {
	var memory, passes uint32 = argonKiB, argonPasses
	var lanes uint8 = argonLanes
	var salt, want []byte
	if parts := strings.Split(hash, "$"); len(parts) == 6 {
		if _, err := fmt.Sscanf(strings.Join(parts[:4], "$"), argonFormat, &memory, &passes, &lanes); err != nil || passes == 0 || lanes == 0 {
			return false
		}
		// What does not decode does not match.
		salt, _ = base64.RawStdEncoding.DecodeString(parts[4])
		want, _ = base64.RawStdEncoding.DecodeString(parts[5])
	}
	return subtle.ConstantTimeCompare(argon2.IDKey([]byte(password), salt, passes, memory, lanes, 32), want) == 1
}

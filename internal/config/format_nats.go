package config

import (
	"strings"

	"github.com/nats-io/nkeys"
)

var (
	accountSeed = checked("an account's nkey seed, which begins with SA", func(text string) bool {
		kind, _, err := nkeys.DecodeSeed([]byte(text))
		return err == nil && kind == nkeys.PrefixByteAccount
	})

	// An account's name is a part of the system account's subjects.
	accountName = checked("an account's name, without spaces, dots, * or >", func(text string) bool {
		return !strings.ContainsAny(text, " \t.*>")
	})
)

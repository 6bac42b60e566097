package config

import (
	"fmt"
	"strings"

	"github.com/fernet/fernet-go"
)

// fernetPlaceholder is left in a file that was copied from Airflow's template.
const fernetPlaceholder = "{FERNET_KEY}"

func (r *reading) fernetKeys() []string {
	value, from, _ := r.text(fernetKeyOption)
	if value = unquote(value); value == "" || value == fernetPlaceholder {
		return nil
	}
	keys := strings.Split(value, ",")
	for i, key := range keys {
		keys[i] = strings.TrimSpace(key)
		if _, err := fernet.DecodeKey(keys[i]); err != nil {
			r.problems.refuse(from.where,
				fmt.Sprintf("%s: key %d of %d is not valid", fernetKeyOption, i+1, len(keys)),
				"write 32 bytes in base64, as openssl rand -base64 32 prints them, with commas between keys")
			return nil
		}
	}
	return keys
}

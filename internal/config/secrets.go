package config

import (
	"regexp"
	"strings"
)

// hidden replaces a secret, in Airflow's words.
const hidden = "< hidden >"

// secretWords end the name of a key, parameter or field that holds a secret.
const secretWords = `(?:password|passwd|secret|token|(?:secret|api|access|private)_?key)`

var (
	// Airflow also takes a secrets backend's arguments one by one, as backend_kwarg__<name>.
	secretKeyPattern = regexp.MustCompile(secretWords + `$|backend_kwarg__`)

	// A URL's password runs to the last @, because people leave / and @ in it unescaped.
	urlPasswordPattern = regexp.MustCompile(`(://[^\s/:]*:)\S*@`)
	parameterPattern   = regexp.MustCompile(`(?i)(` + secretWords + `=)[^\s&"]+`)
	jsonFieldPattern   = regexp.MustCompile(`(?i)(` + secretWords + `"\s*:\s*")(?:[^"\\]|\\.)+`)

	// After ; or , a line continues an executor list, and its = follows a team.
	swallowedKeyPattern = regexp.MustCompile(`[^;,\s]\n+(\w+)[ \t]*[=:]`)
)

// isSecret reports whether the option's value is kept out of lists and messages.
//
// It goes by the key alone and so hides more than isSensitive: a secret stays
// one in a deprecated section, under a mistyped variable, or when it belongs to
// a provider that Plenum has no list for.
func (o option) isSecret() bool {
	key := strings.TrimSuffix(strings.ToLower(o.key), commandSuffix)
	if secretKeyPattern.MatchString(key) {
		return true
	}
	for defined, definition := range definitions() {
		if definition.Sensitive && (key == defined.key || strings.HasSuffix(key, "__"+defined.key)) {
			return true
		}
	}
	return false
}

// swallowedSecret finds a secret's key that was indented by mistake, and so
// became part of the value above it, which would otherwise be shown.
func swallowedSecret(value string) (key string, found bool) {
	// The dot stands for a first line that may be empty.
	for _, match := range swallowedKeyPattern.FindAllStringSubmatch("."+value, -1) {
		if (option{key: match[1]}).isSecret() {
			return match[1], true
		}
	}
	return "", false
}

// hideEmbedded masks the credentials inside a text that is otherwise fit to show.
func hideEmbedded(text string) string {
	text = urlPasswordPattern.ReplaceAllString(text, "${1}***@")
	text = parameterPattern.ReplaceAllString(text, "${1}***")
	return jsonFieldPattern.ReplaceAllString(text, "${1}***")
}

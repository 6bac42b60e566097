package config

import (
	"net"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

// These formats catch what would otherwise fail later and less clearly. The
// libraries that use the values have the last word.
var (
	oneLine       = checked("it on one line", func(string) bool { return true })
	listenAddress = checked("HOST:PORT, such as 127.0.0.1:8480 or :8480", isListenAddress)
	httpURL       = checked("a URL such as http://127.0.0.1:8480", func(text string) bool { return isURL(text, "http", "https") })
	natsURLs      = checked("a URL such as nats://HOST:4222, or several with commas between", isNATSURLs)
	postgresURL   = checked("a URL such as postgres://USER:PASSWORD@HOST:5432/DATABASE, with no +driver in its scheme", isPostgresURL)
)

// checked is a format for one line of text that is kept as it is, but for quotes around it.
func checked(expected string, isValid func(text string) bool) format[string] {
	return format[string]{expected, func(text string) (string, bool) {
		text = unquote(text)
		return text, text != "" && !strings.Contains(text, "\n") && isValid(text)
	}}
}

func isListenAddress(text string) bool {
	host, port, err := net.SplitHostPort(text)
	if err != nil || strings.ContainsAny(host, "/@ ") {
		return false
	}
	_, err = strconv.ParseUint(port, 10, 16)
	return err == nil
}

func isURL(text string, schemes ...string) bool {
	parsed, err := url.Parse(text)
	return err == nil && parsed.Host != "" && slices.Contains(schemes, parsed.Scheme)
}

func isNATSURLs(text string) bool {
	for server := range strings.SplitSeq(text, ",") {
		if server = strings.TrimSpace(server); !strings.Contains(server, "://") {
			server = "nats://" + server
		}
		if !isURL(server, "nats", "tls", "ws", "wss") {
			return false
		}
	}
	return true
}

// isPostgresURL takes libpq's other form too, host=… dbname=…. It does not parse
// a URL, since libpq allows some that Go does not, such as several hosts.
func isPostgresURL(text string) bool {
	scheme, _, _ := strings.Cut(text, "://")
	return scheme != text && (scheme == "postgres" || scheme == "postgresql") || strings.Contains(scheme, "=")
}

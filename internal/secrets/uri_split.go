package secrets

import (
	"encoding/hex"
	"errors"
	"net/netip"
	"regexp"
	"strings"
)

var (
	schemePattern = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]*:`)
	escapePattern = regexp.MustCompile(`%[0-9A-Fa-f]{2}`)
	lineBreaks    = strings.NewReplacer("\t", "", "\r", "", "\n", "")
)

// uriParts is a URI as Python's urlsplit divides it, with its escapes. Package
// net/url refuses much that Airflow takes, such as a lone % or an escaped host.
type uriParts struct {
	scheme      string
	login       *string
	password    string
	address     string // The host and the port.
	path, query string
}

func splitURI(uri string) (parts uriParts) {
	uri = lineBreaks.Replace(strings.TrimLeftFunc(uri, func(r rune) bool { return r <= ' ' }))
	if prefix := schemePattern.FindString(uri); prefix != "" {
		parts.scheme, uri = strings.ToLower(prefix[:len(prefix)-1]), uri[len(prefix):]
	}
	uri, _, _ = strings.Cut(uri, "#")
	parts.path, parts.query, _ = strings.Cut(uri, "?")
	rest, hasAuthority := strings.CutPrefix(parts.path, "//")
	if !hasAuthority {
		return parts
	}
	authority, _, _ := strings.Cut(rest, "/")
	parts.address, parts.path = authority, rest[len(authority):]
	if at := strings.LastIndexByte(authority, '@'); at >= 0 {
		login, password, _ := strings.Cut(authority[:at], ":")
		parts.address, parts.login, parts.password = authority[at+1:], &login, password
	}
	return parts
}

// hostAndPort returns the host without escapes, and in lower case unless it is a path.
func (p uriParts) hostAndPort() (host, port string, err error) {
	host, port, _ = strings.Cut(p.address, ":")
	if strings.ContainsAny(p.address, "[]") {
		_, rest, _ := strings.Cut(p.address, "[")
		inside, after, closed := strings.Cut(rest, "]")
		if address, err := netip.ParseAddr(inside); err != nil || !closed || !address.Is6() {
			return "", "", errors.New("the host has brackets, but no IPv6 address between them")
		}
		host = inside
		_, port, _ = strings.Cut(after, ":")
	}
	if path := unescape(host); strings.Contains(path, "/") {
		return path, port, nil
	}
	// Python spares all from the first % on, which it takes for an IPv6 zone.
	name, _, _ := strings.Cut(host, "%")
	return unescape(strings.ToLower(name) + host[len(name):]), port, nil
}

// unescape is Python's unquote: a % that begins no escape stays, and bytes that
// are not UTF-8 become U+FFFD.
func unescape(text string) string {
	return string([]rune(escapePattern.ReplaceAllStringFunc(text, func(escape string) string {
		decoded, _ := hex.DecodeString(escape[1:]) // The pattern has checked the digits.
		return string(decoded)
	})))
}

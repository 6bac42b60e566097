package secrets

import (
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"
)

// extraParameter carries an extra that does not fit in a parameter for each field.
const extraParameter = "__extra__"

// parseURI reads TYPE://[PROTOCOL://]LOGIN:PASSWORD@HOST:PORT/SCHEMA?EXTRA.
func parseURI(uri string) (Conn, error) {
	scheme := splitURI(uri).scheme
	parts, protocol, err := splitAfterType(uri, scheme)
	if err != nil {
		return Conn{}, err
	}
	host, portText, hostErr := parts.hostAndPort()
	if host != "" && protocol != "" {
		host = protocol + "://" + host
	}
	port, portErr := parsePort(portText)
	if portErr != nil {
		portErr = fmt.Errorf("%w; a /, ? or # in the login or password must be percent-encoded", portErr)
	}
	extra, extraErr := parseExtra(extraOfQuery(parts.query))
	if err := errors.Join(hostErr, portErr, extraErr); err != nil {
		return Conn{}, err
	}

	_, slash := utf8.DecodeRuneInString(parts.path) // Airflow drops the first character, whatever it is.
	conn := Conn{
		Type: normalType(scheme), Host: &host, Password: nilIfEmpty(unescape(parts.password)),
		Schema: new(unescape(parts.path[slash:])), Port: port, Extra: extra,
	}
	if parts.login != nil {
		conn.Login = new(unescape(*parts.login))
	}
	return conn, nil
}

// splitAfterType finds the host's own protocol by Airflow's steps, odd as they
// are, so that a URI means the same to both.
func splitAfterType(uri, scheme string) (parts uriParts, protocol string, err error) {
	// Airflow would take the whole of such a text, password and all, for a schema.
	if scheme == "" && !strings.HasPrefix(uri, "//") {
		return parts, "", errors.New("the URI does not begin with a type, as in postgres://; write - for a _ in the type")
	}
	switch strings.Count(uri, "://") {
	case 0, 1:
		return splitURI(strings.ReplaceAll(uri, scheme+"://", "//")), "", nil
	case 2:
		rest := strings.ReplaceAll(uri, scheme+"://", "")
		if before, _, _ := strings.Cut(rest, "://"); !strings.ContainsAny(before, "@:") {
			parts = splitURI(rest)
			return parts, parts.scheme, nil
		}
	}
	return parts, "", errors.New("the URI may have :// only after its type and its host's protocol; percent-encode the others")
}

// extraOfQuery returns the JSON of a query's parameters. A value that is JSON,
// such as 5 or true, does not stay a string.
func extraOfQuery(query string) string {
	if query == "" {
		return ""
	}
	var parameters []member
	for pair := range strings.SplitSeq(strings.ReplaceAll(query, "+", " "), "&") {
		if name, value, _ := strings.Cut(pair, "="); pair != "" {
			parameters = append(parameters, member{name: unescape(name), value: stringOf(unescape(value))})
		}
	}
	extra := objectOf(parameters)
	if whole, found := extra.field(extraParameter); found {
		return whole.text
	}
	for i, parameter := range extra.members {
		if decoded, err := parseJSON(parameter.value.text); err == nil {
			extra.members[i].value = decoded
		}
	}
	return extra.inlineJSON()
}

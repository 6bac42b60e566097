package secrets

import (
	"errors"
	"fmt"
	"strings"
)

// unfitForLine has NUL, and all that Python's splitlines takes for a line break.
const unfitForLine = "\x00\n\v\f\r\x1c\x1d\x1e\u0085\u2028\u2029"

func exportEnv(entries []Entry) ([]byte, error) {
	var out []byte
	var errs []error
	for _, entry := range entries {
		line, err := envLine(entry)
		if err != nil {
			errs = append(errs, fmt.Errorf("%s does not fit in a .env file: %w; use json or yaml", entry, err))
		}
		out = append(out, line...)
	}
	if err := errors.Join(errs...); err != nil {
		return nil, err
	}
	return out, nil
}

func envLine(entry Entry) (line string, err error) {
	key, value := entry.Key, entry.Value
	if entry.Kind == Connection {
		// Airflow exports JSON to these files on request, but imports only URIs.
		if value, err = faithfulURI(value); err != nil {
			return "", err
		}
	}
	switch {
	case strings.ContainsAny(key, "=\uFEFF"+unfitForLine), strings.HasPrefix(strings.TrimSpace(key), "#"):
		return "", errors.New("its key would be read differently")
	case value == "":
		return "", errors.New("its value is empty")
	case strings.ContainsAny(value, unfitForLine):
		return "", errors.New("its value has a line break or a NUL character")
	}
	return key + "=" + value + "\n", nil
}

// faithfulURI returns a URI that reads back as the same connection.
func faithfulURI(value string) (string, error) {
	conn, err := ParseConn(value)
	if err != nil {
		return "", err
	}
	for _, uri := range []string{conn.URI(), conn.uriWithWholeExtra()} {
		if read, err := ParseConn(uri); err == nil && read.isLike(conn) {
			return uri, nil
		}
	}
	return "", errors.New("no URI spells its type and host")
}

// isLike overlooks what every URI loses: whether a field is empty or absent, and
// the case of the host.
func (c Conn) isLike(other Conn) bool {
	same := func(a, b *string) bool { return orZero(a) == orZero(b) }
	return c.Type == other.Type && strings.EqualFold(orZero(c.Host), orZero(other.Host)) && orZero(c.Port) == orZero(other.Port) &&
		same(c.Login, other.Login) && same(c.Password, other.Password) && same(c.Schema, other.Schema) && same(c.Extra, other.Extra)
}

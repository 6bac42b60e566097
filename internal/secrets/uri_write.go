package secrets

import (
	"net/url"
	"strconv"
	"strings"
)

// URI returns what Airflow's get_uri does, password included. Like that, it may
// read back differently: the extra {"n": "5"} becomes {"n": 5}.
func (c Conn) URI() string {
	if query, ok := flatQuery(orZero(c.Extra)); ok {
		return c.uriWith(query)
	}
	return c.uriWithWholeExtra()
}

func (c Conn) uriWithWholeExtra() string {
	if orZero(c.Extra) == "" {
		return c.uriWith("")
	}
	return c.uriWith(extraParameter + "=" + url.QueryEscape(*c.Extra))
}

func (c Conn) uriWith(query string) string {
	uri := "//"
	if c.Type != "" {
		uri = strings.ReplaceAll(strings.ToLower(c.Type), "_", "-") + "://"
	}
	host := orZero(c.Host)
	if protocol, rest, found := strings.Cut(host, "://"); found && protocol != c.Type {
		host = rest
		if protocol != "" {
			uri += protocol + "://"
		}
	}
	credentials := escape(orZero(c.Login))
	if c.Password != nil {
		credentials += ":" + escape(*c.Password)
	}
	port := orZero(c.Port)
	if credentials != "" || host == "" && port != 0 {
		uri += credentials + "@"
	}
	uri += escape(host)
	if port != 0 {
		uri += ":" + strconv.Itoa(port)
	}
	if schema := orZero(c.Schema); schema != "" || query != "" {
		uri += "/" + escape(schema)
	}
	if query != "" {
		uri += "?" + query
	}
	return uri
}

// flatQuery gives each field of an extra a parameter, if it has only strings.
func flatQuery(extra string) (query string, ok bool) {
	object, err := parseJSON(extra)
	if err != nil {
		return "", false
	}
	var pairs []string
	for _, m := range object.members {
		if m.value.kind != stringNode {
			return "", false
		}
		pairs = append(pairs, url.QueryEscape(m.name)+"="+url.QueryEscape(m.value.text))
	}
	return strings.Join(pairs, "&"), len(pairs) > 0
}

// escape is Python's quote with no safe characters.
func escape(text string) string { return strings.ReplaceAll(url.QueryEscape(text), "+", "%20") }

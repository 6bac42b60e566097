package events

import (
	"cmp"
	"errors"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

// normalizeURI gives a URI the form that Airflow gives it. It does not use
// url.Parse, which refuses or re-escapes URIs that Airflow takes as they are.
func normalizeURI(uri string) (string, error) {
	if strings.TrimSpace(uri) == "" {
		return "", errors.New("the asset's uri is blank")
	}
	scheme, rest, found := strings.Cut(strings.TrimLeft(uri, " "), ":")
	if !found || !isScheme(scheme) {
		return uri, nil
	}
	scheme = strings.ToLower(scheme)
	if strings.HasPrefix(scheme, "x-") {
		return uri, nil
	}
	if scheme == "airflow" {
		return "", errors.New("the asset's uri has the scheme airflow, which is reserved")
	}
	rest, _, _ = strings.Cut(rest, "#")
	path, query, _ := strings.Cut(rest, "?")

	normal := scheme + ":"
	if authority, hasAuthority := strings.CutPrefix(path, "//"); hasAuthority {
		authority, _, _ = strings.Cut(authority, "/")
		path = path[len("//")+len(authority):]
		normal += "//" + withoutPassword(authority)
	}
	normal += cmp.Or(strings.TrimRight(path, "/"), "/")
	if query = sortedQuery(query); query != "" {
		normal += "?" + query
	}
	return normal, nil
}

func isScheme(text string) bool {
	foreign := func(r rune) bool { return !isLetter(r) && !isDigit(r) && !strings.ContainsRune("+-.", r) }
	return text != "" && isLetter(rune(text[0])) && !strings.ContainsFunc(text, foreign)
}

// withoutPassword drops the user too if there is a password, and neither if not.
func withoutPassword(authority string) string {
	at := strings.LastIndexByte(authority, '@')
	if at < 0 {
		return authority
	}
	if _, password, _ := strings.Cut(authority[:at], ":"); password == "" {
		return authority
	}
	return authority[at+1:]
}

// sortedQuery sorts a query's pairs, and drops those that have no value.
func sortedQuery(query string) string {
	var pairs [][2]string
	for pair := range strings.SplitSeq(query, "&") {
		if key, value, _ := strings.Cut(pair, "="); value != "" {
			pairs = append(pairs, [2]string{unescape(key), unescape(value)})
		}
	}
	slices.SortFunc(pairs, func(a, b [2]string) int { return slices.Compare(a[:], b[:]) })
	encoded := make([]string, len(pairs))
	for i, pair := range pairs {
		encoded[i] = url.QueryEscape(pair[0]) + "=" + url.QueryEscape(pair[1])
	}
	return strings.Join(encoded, "&")
}

// unescape is url.QueryUnescape, except that a % which starts no escape stays.
func unescape(text string) string {
	text = strings.ReplaceAll(text, "+", " ")
	plain := make([]byte, 0, len(text))
	for i := 0; i < len(text); i++ {
		if text[i] == '%' && i+2 < len(text) {
			if code, err := strconv.ParseUint(text[i+1:i+3], 16, 8); err == nil {
				plain = append(plain, byte(code))
				i += 2
				continue
			}
		}
		plain = append(plain, text[i])
	}
	return string([]rune(string(plain))) // Each byte that is not UTF-8 becomes U+FFFD, as in Python.
}

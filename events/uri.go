package events

import (
	"cmp"
	"errors"
	"net/netip"
	"regexp"
	"slices"
	"strings"
)

// authoritySchemes are those that Python writes with // even when there is no
// authority: file:/x becomes file:///x, and s3:///x becomes s3:/x.
var authoritySchemes = strings.Fields(`file ftp git git+ssh gopher http https imap mms nfs nntp prospero
	rsync rtsp rtsps rtspu sftp shttp snews svn svn+ssh telnet wais ws wss`)

// disguisedDelimiters are the characters whose NFKC form has one of / ? # @ :.
const disguisedDelimiters = "\u2047\u2048\u2049\u2100\u2101\u2105\u2106\u2a74\ufe13\ufe16\ufe55\ufe56\ufe5f\ufe6b\uff03\uff0f\uff1a\uff1f\uff20"

// futureAddress is RFC 3986's IPvFuture, as loosely as Python reads it.
var futureAddress = regexp.MustCompile(`^v[[:xdigit:]]+\..`)

// normalizeURI gives a URI the form that Airflow gives it. It does not use
// url.Parse, which refuses or re-escapes URIs that Airflow takes as they are.
// Its errors read on from the name of the field, and never quote the URI, which
// may hold a password.
func normalizeURI(uri string) (string, error) {
	scheme, authority, path, query := splitURI(uri)
	if err := checkAuthority(authority); err != nil {
		return "", err
	}
	switch {
	case scheme == "" || strings.HasPrefix(scheme, "x-"):
		return uri, nil
	case scheme == "airflow":
		return "", errors.New("has the scheme airflow, which is reserved")
	}
	authority = withoutPassword(authority)
	// Brackets in the password may have stood in for the host's.
	if err := checkAuthority(authority); err != nil {
		return "", err
	}
	path = cmp.Or(strings.TrimRight(path, "/"), "/")
	// A path that starts with // keeps its empty authority. Some Pythons drop it,
	// which turns the path's first segment into a host.
	if authority != "" || strings.HasPrefix(path, "//") || slices.Contains(authoritySchemes, scheme) {
		path = "//" + authority + "/" + strings.TrimPrefix(path, "/")
	}
	if query = sortedQuery(query); query != "" {
		query = "?" + query
	}
	return scheme + ":" + path + query, nil
}

// splitURI is Python's urlsplit, less the fragment.
func splitURI(uri string) (scheme, authority, path, query string) {
	path = strings.TrimLeft(uri, " ")
	if before, after, found := strings.Cut(path, ":"); found && isScheme(before) {
		scheme, path = strings.ToLower(before), after
	}
	path, _, _ = strings.Cut(path, "#")
	path, query, _ = strings.Cut(path, "?")
	if rest, found := strings.CutPrefix(path, "//"); found {
		authority, _, _ = strings.Cut(rest, "/")
		path = rest[len(authority):]
	}
	return scheme, authority, path, query
}

// checkAuthority refuses what urlsplit refuses.
func checkAuthority(authority string) error {
	if strings.ContainsAny(authority, disguisedDelimiters) {
		return errors.New("has a character in its host or user that stands for one of / ? # @ :, such as a full-width colon")
	}
	_, host, opened := strings.Cut(authority, "[")
	host, _, _ = strings.Cut(host, "]")
	if closed := strings.Contains(authority, "]"); opened != closed || opened && !isBracketedHost(host) {
		return errors.New("has brackets in its host or user that do not enclose an IPv6 address")
	}
	return nil
}

func isBracketedHost(host string) bool {
	address, err := netip.ParseAddr(host)
	return err == nil && address.Is6() && !strings.Contains(address.Zone(), "%") || futureAddress.MatchString(host)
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

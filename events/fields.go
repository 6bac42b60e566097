package events

import (
	"strconv"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"
)

// text reads a string of up to most characters. An empty one counts as absent.
func (r *reader) text(field string, value jsontext.Value, most int) string {
	if value.Kind() != '"' {
		r.reject(Malformed, "%s must be a string, not %s", field, describe(value))
		return ""
	}
	var buffer [128]byte
	unquoted, _ := jsontext.AppendUnquote(buffer[:0], value) // What it complains of, checkText finds.
	text := string(unquoted)
	if text == "" {
		return ""
	}
	if err := checkText(text, most); err != nil {
		r.reject(Malformed, "%s %v", field, err)
		return ""
	}
	return text
}

func (r *reader) name(field string, value jsontext.Value) string {
	return r.text(field, value, MaxNameLength)
}

// integer reads a whole number, and gives fallback for a faulty one.
func (r *reader) integer(field string, value jsontext.Value, least, most, fallback int64) int64 {
	number, err := strconv.ParseInt(string(value), 10, 64)
	if err != nil || number < least || number > most {
		r.reject(Malformed, "%s must be a whole number from %d to %d, not %s", field, least, most, describe(value))
		return fallback
	}
	return number
}

func (r *reader) boolean(field string, value jsontext.Value) bool {
	if value.Kind() != 't' && value.Kind() != 'f' {
		r.reject(Malformed, "%s must be true or false, not %s", field, describe(value))
	}
	return value.Kind() == 't'
}

func (r *reader) teams(field string, value jsontext.Value) []Team {
	if value.Kind() != '[' {
		r.reject(Malformed, "%s must be an array of team names, not %s", field, describe(value))
		return nil
	}
	elements, rejection := Split(value)
	if rejection != nil {
		r.reject(TooLarge, "%s names more than %d teams", field, MaxBatch)
	}
	teams := make([]Team, 0, len(elements))
	for _, element := range elements {
		if team := r.team("a name in "+field, element); team != "" {
			teams = append(teams, team)
		} else {
			r.reject(Malformed, "a name in %s is empty", field)
		}
	}
	return teams
}

// team lets through only what could be a team's name, since it may become part
// of a subject.
func (r *reader) team(field string, value jsontext.Value) Team {
	name := r.name(field, value)
	if name == "" {
		return ""
	}
	if err := CheckTeamName(name); err != nil {
		r.reject(Malformed, "%s: %v", field, err)
		return ""
	}
	return Team(name)
}

// opaque reads JSON that Plenum passes on without looking inside.
func (r *reader) opaque(field string, value jsontext.Value) []byte {
	switch {
	case len(value) > MaxPayloadBytes:
		r.reject(TooLarge, "%s has %d bytes, and may have %d", field, len(value), MaxPayloadBytes)
	case nestsDeeperThan(value, maxPayloadDepth):
		r.reject(TooLarge, "%s nests more than %d levels deep", field, maxPayloadDepth)
	case !utf8.Valid(value):
		r.reject(Malformed, "%s is not valid UTF-8", field)
	default:
		return value
	}
	return nil
}

func (r *reader) require(field, value string) {
	if value == "" {
		r.reject(Malformed, "%s is required", field)
	}
}

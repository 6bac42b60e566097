package config

import "strings"

// splitWords splits a command as Python's shlex.split does. Quotes and
// backslashes work as in a POSIX shell, and nothing else is special.
func splitWords(command string) ([]string, error) {
	var (
		words  []string
		word   strings.Builder
		inWord bool // Needed apart from the word's length, since '' is a word.
		quote  byte // The quote that is open, or 0.
	)
	for i := 0; i < len(command); i++ {
		char := command[i]
		switch {
		case quote == 0 && strings.IndexByte(" \t\r\n", char) >= 0:
			if inWord {
				words = append(words, word.String())
			}
			word.Reset()
			inWord = false
			continue
		case quote == 0 && (char == '\'' || char == '"'):
			quote = char
		case quote != 0 && char == quote:
			quote = 0
		case char == '\\' && quote != '\'':
			if i++; i == len(command) {
				return nil, mistake{"its command ends in a backslash", "remove it, or double it"}
			}
			if quote == '"' && command[i] != '"' && command[i] != '\\' {
				word.WriteByte('\\')
			}
			word.WriteByte(command[i])
		default:
			word.WriteByte(char)
		}
		inWord = true
	}
	if quote != 0 {
		return nil, mistake{"its command has a quote that is never closed", "close it, or put a backslash before it"}
	}
	if inWord {
		words = append(words, word.String())
	}
	return words, nil
}

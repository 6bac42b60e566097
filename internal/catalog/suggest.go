package catalog

import "strings"

// suggest returns the known key that a mistaken one most likely stands for: one
// that is a slip or two away, or one of which it is the telling part, as "team"
// is of "team_name".
func suggest(mistaken string, known []string) (meant string, found bool) {
	const longestKey = 40 // Comparing costs the product of the lengths.
	if len(mistaken) > longestKey {
		return "", false
	}
	mistaken = strings.ToLower(mistaken)
	fewest := min(len(mistaken)/3, 2) + 1
	for _, key := range known {
		if slips := distance(mistaken, key); slips < fewest {
			meant, fewest = key, slips
		}
	}
	if meant != "" {
		return meant, true
	}
	for _, key := range known {
		// Several keys end in _name, so that word tells nothing.
		if strings.HasPrefix(key, mistaken+"_") || strings.HasSuffix(key, "_"+mistaken) && mistaken != "name" {
			return key, true
		}
	}
	return "", false
}

// distance counts the insertions, deletions, replacements and swaps of
// neighbours that turn a into b.
func distance(a, b string) int {
	twoBack, previous, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		twoBack, previous, row = previous, row, twoBack
		row[0] = i + 1
		for j := range len(b) {
			replace := previous[j]
			if a[i] != b[j] {
				replace++
			}
			row[j+1] = min(replace, previous[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], twoBack[j-1]+1)
			}
		}
	}
	return row[len(b)]
}

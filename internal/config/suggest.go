package config

import "strings"

// suggest returns advice on an unknown name: the known one that was probably
// meant, else otherwise.
func suggest[T ~string](unknown T, known []T, otherwise string) string {
	if similar, found := closest(unknown, known); found {
		return "did you mean " + string(similar) + "?"
	}
	return otherwise
}

// closest returns the known name that is a slip of the hand away from unknown,
// or failing that, one that begins it or that it begins.
func closest[T ~string](unknown T, known []T) (best T, found bool) {
	typed := fold(string(unknown))
	tolerance := min(max(len(typed)/3, 1), 3)
	least := tolerance + 2
	for _, name := range known {
		candidate := fold(string(name))
		distance := editDistance(typed, candidate)
		if distance > tolerance {
			if !strings.HasPrefix(candidate, typed) && !strings.HasPrefix(typed, candidate) {
				continue
			}
			distance = tolerance + 1
		}
		if distance < least {
			best, found, least = name, true, distance
		}
	}
	return best, found
}

// fold removes the differences that people overlook most.
func fold(name string) string { return strings.ReplaceAll(strings.ToLower(name), "-", "_") }

// editDistance counts the insertions, deletions and substitutions between a and b.
func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			substitution := diagonal
			if a[i] != b[j] {
				substitution++
			}
			diagonal, row[j+1] = row[j+1], min(substitution, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}

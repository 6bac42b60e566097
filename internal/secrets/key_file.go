package secrets

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"unicode"

	"github.com/plenum-dispatch/plenum/internal/textfile"
)

const maxKeyFileBytes = 1 << 20

// KeyFile returns the keys in the file at path, which has commas or line breaks
// between them. If the folder has no such file, it makes one with a new key, for
// its owner's eyes alone. Processes that race to do so all get the same key.
//
// A file that exists is never replaced, however damaged: it may be all that is
// left of the key to the stored values.
func KeyFile(path string) (keys []string, created bool, err error) {
	keys, err = readKeys(path)
	if !errors.Is(err, fs.ErrNotExist) {
		return keys, false, err
	}
	key := NewKey()
	switch err := createFile(path, key+"\n"); {
	case errors.Is(err, fs.ErrExist):
		keys, err = readKeys(path)
		return keys, false, err
	case err != nil:
		return nil, false, fmt.Errorf("make the key file %s: %w", path, err)
	}
	return []string{key}, true, nil
}

func readKeys(path string) ([]string, error) {
	text, err := textfile.Read(path, maxKeyFileBytes)
	if err != nil {
		return nil, fmt.Errorf("read the key file %w", err)
	}
	keys := strings.FieldsFunc(string(text), func(r rune) bool { return r == ',' || unicode.IsSpace(r) })
	if _, err := NewKeyring(keys); err != nil {
		return nil, fmt.Errorf("read the key file %s: %w; restore it from a backup", path, err)
	}
	return keys, nil
}

// createFile makes a file of mode 0600 appear whole, or fails with [fs.ErrExist].
func createFile(path, content string) error {
	folder := filepath.Dir(path)
	draft, err := os.CreateTemp(folder, "."+filepath.Base(path)+"-*")
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(draft.Name()) }() // One that stays is as private as the file.

	_, err = draft.WriteString(content)
	if err := errors.Join(err, draft.Sync(), draft.Close()); err != nil {
		return err
	}
	// A rename would replace the key that another process is already using.
	if err := os.Link(draft.Name(), path); err != nil {
		return err
	}
	return syncFolder(folder)
}

// syncFolder keeps a power cut from taking the key of values that outlive it.
func syncFolder(path string) error {
	folder, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}

package secrets

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
)

func newKeyring(t *testing.T, keys ...string) *Keyring {
	t.Helper()
	ring, err := NewKeyring(keys)
	checkError(t, err)
	return ring
}

func checkDecrypts(t *testing.T, ring *Keyring, token []byte, want string) {
	t.Helper()
	if got, err := ring.Decrypt(token); err != nil || got != want {
		t.Errorf("got %.20q, %v; want %.20q", got, err, want)
	}
}

func TestDecryptsTokensOfPythonsCryptography(t *testing.T) {
	ring := newKeyring(t, NewKey(), "aFqZRFHhrD_QTsLBPKIfMxkpE8V0dzB_AXrbhX5xzj4=")
	checkDecrypts(t, ring, []byte("gAAAAABrKRpsUI8xB7X5N2eMB2bJXbWXafC6QeeYxlf6DVIIxom9-R52_BDZDHWlzPqLyGhvUAIpyW7BuIRhjm4LnWA5CrGPOA=="), "pässword")
	checkDecrypts(t, ring, []byte("gAAAAABrKRpsEy1kKOe-olm0NOAV45zLgkHskxVWwj_54DrR5C4o6GPq_EfQVJ7kAfS-Rn4kZy08jzPWY2lw8dt4G46LZE_PFw=="), "")
}

func TestRotate(t *testing.T) {
	oldKey, newKey := NewKey(), NewKey()
	before, during, after := newKeyring(t, oldKey), newKeyring(t, newKey, oldKey), newKeyring(t, newKey)
	for _, plain := range []string{"", secret, strings.Repeat("x", maxValueBytes)} {
		token, err := before.Encrypt(plain)
		checkError(t, err)
		checkDecrypts(t, during, token, plain)
		if _, _, err := after.Rotate(token); !errors.Is(err, ErrWrongKey) {
			t.Errorf("without the old key, got %v", err)
		}

		fresh, changed, err := during.Rotate(token)
		if err != nil || !changed {
			t.Fatalf("got %v, %v", changed, err)
		}
		checkDecrypts(t, after, fresh, plain)
		if again, changed, err := during.Rotate(fresh); err != nil || changed || !bytes.Equal(again, fresh) {
			t.Errorf("a second time, got %v, %v", changed, err)
		}
	}
}

func TestDamagedTokens(t *testing.T) {
	ring := newKeyring(t, NewKey())
	token, err := ring.Encrypt(secret)
	checkError(t, err)
	for length := range len(token) {
		if _, err := ring.Decrypt(token[:length]); !errors.Is(err, ErrWrongKey) {
			t.Errorf("cut to %d bytes, got %v", length, err)
		}
	}
}

func TestInvalidKeys(t *testing.T) {
	_, err := NewKeyring(nil)
	checkError(t, err, "no Fernet key")
	_, err = NewKeyring([]string{NewKey(), secret})
	checkError(t, err, "key 2 of 2")
}

func TestKeyFileIsMadeOnce(t *testing.T) {
	path := filepath.Join(t.TempDir(), "fernet.key")
	var (
		group   sync.WaitGroup
		makers  atomic.Int32
		results [8]string
	)
	for i := range results {
		group.Go(func() {
			keys, created, err := KeyFile(path)
			if err != nil {
				t.Error(err)
			}
			if created {
				makers.Add(1)
			}
			results[i] = strings.Join(keys, ",")
		})
	}
	group.Wait()
	if distinct := slices.Compact(results[:]); makers.Load() != 1 || len(distinct) != 1 {
		t.Errorf("%d made it, and got %q", makers.Load(), distinct)
	}
	if info, err := os.Stat(path); err != nil || info.Mode() != 0o600 {
		t.Errorf("got %v, %v", info, err)
	}
	if files, _ := os.ReadDir(filepath.Dir(path)); len(files) != 1 {
		t.Errorf("the folder has %v", files)
	}
}

func TestKeyFileAsPeopleLeaveIt(t *testing.T) {
	want := []string{NewKey(), NewKey(), NewKey()}
	keys, created, err := KeyFile(writeFile(t, "key", "\uFEFF"+want[0]+", "+want[1]+"\r\n"+want[2]))
	if err != nil || created || !slices.Equal(keys, want) {
		t.Errorf("got %q, %v, %v", keys, created, err)
	}
	for _, damaged := range []string{"", secret} {
		_, _, err = KeyFile(writeFile(t, "key", damaged))
		checkError(t, err, "restore it")
	}
	_, _, err = KeyFile(filepath.Join(t.TempDir(), "missing", "key"))
	checkError(t, err, "make the key file")
}

package secrets

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"sync"
	"time"

	"github.com/plenum-dispatch/plenum/internal/textfile"
)

const (
	maxFileBytes = 64 << 20

	// timeResolution is the coarsest with which file systems date a change.
	timeResolution = 2 * time.Second
)

// localFile is a file of secrets that is read again when it changes.
type localFile struct {
	kind Kind
	path string

	mutex   sync.Mutex
	settled fs.FileInfo // The file that was read, or nil if it could change and look the same.
	text    []byte
	values  index // Nil until the file has been read. Replaced, and never changed.
}

// current returns the values that the file has now. While it is missing or has a
// mistake there are none: the old ones may be just what somebody is revoking.
func (f *localFile) current() (index, error) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	if err := f.refresh(); err != nil {
		return nil, fmt.Errorf("read the file of %ss: %w", f.kind, err)
	}
	return f.values, nil
}

func (f *localFile) refresh() error {
	now := time.Now()
	info, err := os.Stat(f.path)
	if err != nil || f.isUnchanged(info) {
		return err
	}
	f.settled = nil
	text, err := textfile.ReadCommented(f.path, maxFileBytes, "#")
	if err != nil {
		return err
	}
	if f.values == nil || !bytes.Equal(text, f.text) {
		values, err := indexFile(f.kind, f.path, text)
		if err != nil {
			return err
		}
		f.text, f.values = text, values
	}
	// A second write within the same tick of the clock leaves the time as it is.
	if now.Sub(info.ModTime()) > timeResolution {
		f.settled = info
	}
	return nil
}

// isUnchanged compares identity too, since Kubernetes updates a mounted secret by
// pointing a link at a new file.
func (f *localFile) isUnchanged(info fs.FileInfo) bool {
	return f.settled != nil && os.SameFile(f.settled, info) &&
		f.settled.Size() == info.Size() && f.settled.ModTime().Equal(info.ModTime())
}

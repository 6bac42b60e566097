package textfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
)

// Read returns the file at path as [Decode] does. It refuses a file of more
// than limit bytes without reading the rest. Every error begins with the path,
// and that for a missing file matches [fs.ErrNotExist].
func Read(path string, limit int64) ([]byte, error) {
	return ReadCommented(path, limit)
}

// ReadCommented is [Read] with the tolerance of [DecodeCommented].
func ReadCommented(path string, limit int64, prefixes ...string) ([]byte, error) {
	data, err := readAtMost(path, limit)
	if err == nil {
		data, err = DecodeCommented(data, prefixes...)
	}
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathError.Err // It would say the path a second time.
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return data, nil
}

func readAtMost(path string, limit int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }() // Nothing was written, so nothing can be lost.

	info, err := file.Stat()
	switch {
	case err != nil:
		return nil, err
	case info.IsDir():
		return nil, errors.New("is a directory; name a file in it")
	case info.Size() > limit:
		return nil, tooLarge(limit)
	}
	// A pipe has no size, and a file may grow.
	data, err := io.ReadAll(io.LimitReader(file, min(limit, math.MaxInt64-1)+1))
	if int64(len(data)) > limit {
		return nil, tooLarge(limit)
	}
	return data, err
}

func tooLarge(limit int64) error {
	const mebibyte = 1 << 20
	if limit >= mebibyte && limit%mebibyte == 0 {
		return fmt.Errorf("is too large: the limit is %d MiB", limit/mebibyte)
	}
	return fmt.Errorf("is too large: the limit is %d bytes", limit)
}

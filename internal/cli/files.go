package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
)

// standardStream in place of a file's name is standard input or output.
const standardStream = "-"

// maxImportBytes is the most that the server takes in an import.
const maxImportBytes = 16 << 20

func fileName(path string) string {
	if path == standardStream {
		return "standard input"
	}
	return path
}

func (a *app) open(path string) (io.ReadCloser, error) {
	if path == standardStream {
		return io.NopCloser(a.stdin), nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	// Opening a folder succeeds, and reading it would fail only after a server has started.
	if info, err := file.Stat(); err == nil && info.IsDir() {
		file.Close()
		return nil, fmt.Errorf("%s is a folder, not a file", path)
	}
	return file, nil
}

// readFile returns a file as it is. Its encoding is for whoever parses it to find.
func (a *app) readFile(path string, limit int64) ([]byte, error) {
	file, err := a.open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	content, err := io.ReadAll(io.LimitReader(file, limit+1))
	if int64(len(content)) > limit {
		return nil, fmt.Errorf("%s is larger than the limit of %d MiB", fileName(path), limit>>20)
	}
	return content, err
}

// readUpload is readFile for a request's body, of which the server could only say that it is missing.
func (a *app) readUpload(path string, limit int64) ([]byte, error) {
	content, err := a.readFile(path, limit)
	if err == nil && len(content) == 0 {
		err = fmt.Errorf("%s is empty", fileName(path))
	}
	return content, err
}

func (a *app) importFile(ctx context.Context, plural, path string, query url.Values) error {
	content, err := a.readUpload(path, maxImportBytes)
	if err != nil {
		return err
	}
	upload := post("/import/"+plural, content)
	upload.query = query
	return inSentFile(path, a.change(ctx, upload))
}

// export writes a file for its owner's eyes alone, and says what is in it.
func (a *app) export(path, what string, content []byte) error {
	if path == standardStream {
		_, err := a.stdout.Write(content)
		return err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	// A file that was there has kept its mode. A pipe or a device is not ours to change.
	info, err := file.Stat()
	if err == nil && info.Mode().IsRegular() {
		if err = file.Chmod(0o600); err == nil {
			err = file.Truncate(0)
		}
	}
	if err == nil {
		_, err = file.Write(content)
	}
	if err := errors.Join(err, file.Close()); err != nil {
		return err
	}
	a.tell("Exported %s to %s.", what, path)
	return nil
}

package embedded

import (
	"archive/tar"
	"archive/zip"
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/ulikunitz/xz"
)

// What is unpacked is open to all, since root unpacks it for another user.
const (
	openMode     fs.FileMode = 0o755
	readableMode fs.FileMode = 0o644
)

// install unpacks a release's archive so that target appears whole or not at
// all. The caller holds target's lock.
func install(ctx context.Context, archive []byte, target string) error {
	staging := target + ".partial"
	if err := os.RemoveAll(staging); err != nil {
		return err
	}
	if err := makeOpenDir(staging); err != nil {
		return err
	}
	defer os.RemoveAll(staging)

	files, err := openTarball(archive)
	if err != nil {
		return err
	}
	if err := unpack(ctx, files, staging); err != nil {
		return err
	}
	return renameDurably(staging, target)
}

// openTarball opens the one xz-compressed tarball inside a jar.
func openTarball(archive []byte) (*tar.Reader, error) {
	jar, err := zip.NewReader(bytes.NewReader(archive), int64(len(archive)))
	if err != nil {
		return nil, err
	}
	for _, file := range jar.File {
		if filepath.Ext(file.Name) != ".txz" {
			continue
		}
		compressed, err := file.Open() // It reads from memory, and needs no closing.
		if err != nil {
			return nil, err
		}
		tarball, err := xz.NewReader(bufio.NewReader(compressed))
		if err != nil {
			return nil, err
		}
		return tar.NewReader(tarball), nil
	}
	return nil, errors.New("the archive holds no .txz file")
}

func unpack(ctx context.Context, files *tar.Reader, dir string) error {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer root.Close()

	for ctx.Err() == nil {
		header, err := files.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		if err := unpackEntry(root, header, files); err != nil {
			return fmt.Errorf("entry %q: %w", header.Name, err)
		}
	}
	return context.Cause(ctx)
}

func unpackEntry(root *os.Root, header *tar.Header, content io.Reader) error {
	name := filepath.Clean(header.Name)
	if !filepath.IsLocal(name) {
		return errors.New("it lies outside the folder")
	}
	if header.Typeflag == tar.TypeDir {
		return makeOpenDirsIn(root, name)
	}
	if err := makeOpenDirsIn(root, filepath.Dir(name)); err != nil {
		return err
	}

	switch header.Typeflag {
	case tar.TypeReg:
		mode := readableMode
		if header.Mode&0o111 != 0 {
			mode = openMode
		}
		return writeDurably(root, name, content, mode)
	case tar.TypeSymlink:
		if filepath.IsAbs(header.Linkname) || !filepath.IsLocal(filepath.Join(filepath.Dir(name), header.Linkname)) {
			return errors.New("it links outside the folder")
		}
		return root.Symlink(header.Linkname, name)
	default:
		return fmt.Errorf("its type %q is not supported", header.Typeflag)
	}
}

func makeOpenDirsIn(root *os.Root, dir string) error {
	if err := root.MkdirAll(dir, openMode); err != nil {
		return err
	}
	for ; dir != "."; dir = filepath.Dir(dir) {
		if err := root.Chmod(dir, openMode); err != nil {
			return err
		}
	}
	return nil
}

package embedded

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
)

const (
	// maxLogSize is the size past which a launch sets the log aside.
	maxLogSize = 16 << 20

	quotedLines = 12
	quotedBytes = 8 << 10
)

// serverLog is the log file as one launch sees it.
type serverLog struct {
	file  *os.File
	start int64 // where this launch's output begins
}

func openServerLog(dir string) (serverLog, error) {
	path := filepath.Join(dir, logName)
	if info, err := os.Stat(path); err == nil && info.Size() > maxLogSize {
		if err := os.Rename(path, path+".old"); err != nil {
			return serverLog{}, err
		}
	}
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return serverLog{}, err
	}
	return serverLog{file: file, start: sizeOf(file)}, nil
}

// explain adds to err the end of what this launch logged.
func (l serverLog) explain(err error) error {
	start := max(l.start, sizeOf(l.file)-quotedBytes)
	tail, _ := io.ReadAll(io.NewSectionReader(l.file, start, quotedBytes)) // Whatever could be read helps.
	if len(tail) == 0 {
		return err
	}
	return withOutput(fmt.Errorf("%w; %s ends with", err, l.file.Name()), string(tail))
}

// sizeOf takes a file whose size cannot be read to be empty.
func sizeOf(file *os.File) int64 {
	info, err := file.Stat()
	if err != nil {
		return 0
	}
	return info.Size()
}

// withOutput adds to err the last lines that a program printed.
func withOutput(err error, output string) error {
	output = strings.TrimSpace(output)
	if output == "" {
		return err
	}
	lines := strings.Split(output, "\n")
	lines = lines[max(0, len(lines)-quotedLines):]
	return fmt.Errorf("%w:\n  %s", err, strings.Join(lines, "\n  "))
}

package embedded

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"sync"
)

var discardLogger = slog.New(slog.DiscardHandler)

// natsLog passes the NATS server's log to slog. Where the server's own logger
// would end the process, this one keeps the message for [StartNATS] to return.
type natsLog struct {
	logger *slog.Logger

	mutex      sync.Mutex
	started    bool
	startupErr error
}

func newNATSLog(logger *slog.Logger) *natsLog {
	return &natsLog{logger: logger.With("component", "nats")}
}

// endStartup returns the fatal errors so far. Later ones are logged instead.
func (l *natsLog) endStartup() error {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.started = true
	return l.startupErr
}

func (l *natsLog) Fatalf(format string, values ...any) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if l.started {
		l.Errorf(format, values...)
		return
	}
	err := fmt.Errorf(format, values...)
	for _, value := range values {
		if cause, isNetwork := value.(*net.OpError); isNetwork {
			err = cause // It says all that the message does, and callers can tell it apart.
		}
	}
	l.startupErr = errors.Join(l.startupErr, err)
}

func (l *natsLog) Errorf(format string, values ...any)  { l.logf(slog.LevelError, format, values...) }
func (l *natsLog) Warnf(format string, values ...any)   { l.logf(slog.LevelWarn, format, values...) }
func (l *natsLog) Noticef(format string, values ...any) { l.logf(slog.LevelDebug, format, values...) }
func (l *natsLog) Debugf(format string, values ...any)  { l.logf(slog.LevelDebug, format, values...) }

// Tracef drops its message: traces hold payloads, which may hold credentials.
func (l *natsLog) Tracef(string, ...any) {}

func (l *natsLog) logf(level slog.Level, format string, values ...any) {
	if ctx := context.Background(); l.logger.Enabled(ctx, level) {
		l.logger.Log(ctx, level, fmt.Sprintf(format, values...))
	}
}

package postgres

import (
	"encoding/binary"
	"math"
	"slices"
	"time"
)

// These append a value as Postgres takes it in an array or from COPY: its length,
// and then its binary form.

func appendText(b []byte, value string) []byte {
	return append(binary.BigEndian.AppendUint32(grow(b, 4+len(value)), uint32(len(value))), value...)
}

func appendBytea(b, value []byte) []byte {
	if value == nil {
		return appendNull(b)
	}
	return append(binary.BigEndian.AppendUint32(grow(b, 4+len(value)), uint32(len(value))), value...)
}

func appendNull(b []byte) []byte { return binary.BigEndian.AppendUint32(b, math.MaxUint32) }

func appendBool(b []byte, value bool) []byte {
	if value {
		return append(b, 0, 0, 0, 1, 1)
	}
	return append(b, 0, 0, 0, 1, 0)
}

func appendInt8(b []byte, value int64) []byte {
	return binary.BigEndian.AppendUint64(append(grow(b, 12), 0, 0, 0, 8), uint64(value))
}

// appendInt4 does not cut short a number that is too large: it writes it whole,
// for Postgres to refuse.
func appendInt4[T int | int64](b []byte, value T) []byte {
	if T(int32(value)) != value {
		return appendInt8(b, int64(value))
	}
	return binary.BigEndian.AppendUint32(append(grow(b, 8), 0, 0, 0, 4), uint32(value))
}

func appendTime(b []byte, value time.Time) []byte {
	const year2000 = 946_684_800_000_000
	return appendInt8(b, value.UnixMicro()-year2000)
}

func appendTimeOrNull(b []byte, value *time.Time) []byte {
	if value == nil {
		return appendNull(b)
	}
	return appendTime(b, *value)
}

// grow doubles a full buffer, which append would copy again for every quarter more.
func grow(b []byte, more int) []byte {
	if cap(b)-len(b) >= more {
		return b
	}
	return slices.Grow(b, max(more, len(b)))
}

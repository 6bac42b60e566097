package store

import (
	"context"
	"encoding/binary"
	"fmt"
	"math"
	"reflect"
	"slices"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"
)

// arrayCodec writes the plain slices that go to unnest. pgx's own codec boxes
// each element and plans for it, which was a tenth of a busy replica's work.
type arrayCodec struct {
	pgtype.Codec
	slice reflect.Type
	plan  pgtype.EncodePlan
}

func registerArrays(_ context.Context, conn *pgx.Conn) error {
	registerArray(conn.TypeMap(), "text", appendTexts)
	registerArray(conn.TypeMap(), "bytea", appendByteas)
	registerArray(conn.TypeMap(), "int4", appendInt4s)
	registerArray(conn.TypeMap(), "int8", appendInt8s)
	return nil
}

func registerArray[T any](types *pgtype.Map, name string, appendAll func([]byte, []T) ([]byte, error)) {
	element, _ := types.TypeForName(name)
	array, _ := types.TypeForName("_" + name)
	codec := &arrayCodec{array.Codec, reflect.TypeFor[[]T](), arrayPlan[T]{element.OID, appendAll}}
	types.RegisterType(&pgtype.Type{Name: array.Name, OID: array.OID, Codec: codec})
}

func (c *arrayCodec) PlanEncode(types *pgtype.Map, oid uint32, format int16, value any) pgtype.EncodePlan {
	if format == pgtype.BinaryFormatCode && reflect.TypeOf(value) == c.slice {
		return c.plan
	}
	return c.Codec.PlanEncode(types, oid, format, value)
}

// arrayPlan writes Postgres's binary form of an array of one dimension.
type arrayPlan[T any] struct {
	element uint32
	append  func([]byte, []T) ([]byte, error)
}

func (p arrayPlan[T]) Encode(value any, buffer []byte) ([]byte, error) {
	values, _ := value.([]T)
	if values == nil {
		return nil, nil
	}
	// Postgres finds any nulls itself, whatever the flag says.
	const dimensions, hasNulls, lowerBound = 1, 0, 1
	for _, word := range []uint32{dimensions, hasNulls, p.element, uint32(len(values)), lowerBound} {
		buffer = binary.BigEndian.AppendUint32(buffer, word)
	}
	return p.append(buffer, values)
}

func appendTexts(buffer []byte, values []string) ([]byte, error) {
	buffer = growFor(buffer, values)
	for _, value := range values {
		buffer = append(binary.BigEndian.AppendUint32(buffer, uint32(len(value))), value...)
	}
	return buffer, nil
}

func appendByteas(buffer []byte, values [][]byte) ([]byte, error) {
	const null = math.MaxUint32
	buffer = growFor(buffer, values)
	for _, value := range values {
		length := uint32(len(value))
		if value == nil {
			length = null
		}
		buffer = append(binary.BigEndian.AppendUint32(buffer, length), value...)
	}
	return buffer, nil
}

func appendInt8s(buffer []byte, values []int64) ([]byte, error) {
	buffer = grow(buffer, 12*len(values))
	for _, value := range values {
		buffer = binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint32(buffer, 8), uint64(value))
	}
	return buffer, nil
}

func appendInt4s(buffer []byte, values []int64) ([]byte, error) {
	buffer = grow(buffer, 8*len(values))
	for _, value := range values {
		if int64(int32(value)) != value {
			return nil, fmt.Errorf("%d does not fit in an integer column", value)
		}
		buffer = binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(buffer, 4), uint32(value))
	}
	return buffer, nil
}

func growFor[T string | []byte](buffer []byte, values []T) []byte {
	size := 4 * len(values)
	for _, value := range values {
		size += len(value)
	}
	return grow(buffer, size)
}

// grow doubles a full buffer, which append would copy again for every quarter more.
func grow(buffer []byte, more int) []byte {
	if cap(buffer)-len(buffer) >= more {
		return buffer
	}
	return slices.Grow(buffer, max(more, len(buffer)))
}

package postgres

import (
	"context"
	"encoding/binary"
	"reflect"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"
)

// registerArrays has a connection write the plain slices that go to unnest
// directly. pgx's own codec boxes each element, which cost a tenth of a busy
// replica's time.
func registerArrays(_ context.Context, conn *pgx.Conn) error {
	types := conn.TypeMap()
	registerArray(types, "text", appendText)
	registerArray(types, "bytea", appendBytea)
	registerArray(types, "int4", appendInt4[int])
	registerArray(types, "int4", appendInt4[int64])
	registerArray(types, "int8", appendInt8)
	registerArray(types, "bool", appendBool)
	registerArray(types, "timestamptz", appendTime)
	registerArray(types, "timestamptz", appendTimeOrNull)
	return nil
}

func registerArray[T any](types *pgtype.Map, name string, appendElement func([]byte, T) []byte) {
	element, _ := types.TypeForName(name)
	array, _ := types.TypeForName("_" + name)
	codec := &arrayCodec{array.Codec, reflect.TypeFor[[]T](), arrayPlan[T]{element.OID, appendElement}}
	types.RegisterType(&pgtype.Type{Name: array.Name, OID: array.OID, Codec: codec})
}

// arrayCodec takes one type of slice, and leaves all else to the codec that it wraps.
type arrayCodec struct {
	pgtype.Codec
	slice reflect.Type
	plan  pgtype.EncodePlan
}

func (c *arrayCodec) PlanEncode(types *pgtype.Map, oid uint32, format int16, value any) pgtype.EncodePlan {
	if format == pgtype.BinaryFormatCode && reflect.TypeOf(value) == c.slice {
		return c.plan
	}
	return c.Codec.PlanEncode(types, oid, format, value)
}

// arrayPlan writes Postgres's binary form of an array of one dimension.
type arrayPlan[T any] struct {
	element       uint32
	appendElement func([]byte, T) []byte
}

func (p arrayPlan[T]) Encode(value any, b []byte) ([]byte, error) {
	values, _ := value.([]T)
	if values == nil {
		return nil, nil
	}
	// Postgres finds any nulls itself, whatever the flag says.
	const dimensions, hasNulls, lowerBound = 1, 0, 1
	for _, word := range []uint32{dimensions, hasNulls, p.element, uint32(len(values)), lowerBound} {
		b = binary.BigEndian.AppendUint32(b, word)
	}
	for _, value := range values {
		b = p.appendElement(b, value)
	}
	return b, nil
}

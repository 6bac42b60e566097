package postgres

import (
	"bytes"
	"math"
	"os"
	"reflect"
	"testing"
	"time"

	"github.com/plenum-dispatch/plenum/internal/testbed"
)

func TestMain(m *testing.M) { os.Exit(testbed.Main(m)) }

func TestArraysReachPostgresAsTheyAre(t *testing.T) {
	db, err := Open(t.Context(), testbed.Database(t))
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	before2000, now := time.UnixMicro(-1), time.UnixMicro(time.Now().UnixMicro())
	for kind, lists := range map[string][]any{
		"text":        {[]string{"", "a", `"é,{}`, "NULL"}, []string{}, []string(nil)},
		"bytea":       {[][]byte{nil, {}, {0, 255}, bytes.Repeat([]byte("x"), 70_000)}},
		"bigint":      {[]int64{math.MinInt64, -1, 0, math.MaxInt64}, []int64{}},
		"bool":        {[]bool{true, false}},
		"timestamptz": {[]time.Time{before2000, now}, []*time.Time{nil, &now}},
		"int":         {[]int64{math.MinInt32, -1, 0, math.MaxInt32}, []int{-1, 7}},
	} {
		for _, sent := range lists {
			got := reflect.New(reflect.TypeOf(sent))
			if err := db.Requests.QueryRow(t.Context(), "select $1::"+kind+"[]", sent).Scan(got.Interface()); err != nil {
				t.Fatalf("%s: %v", kind, err)
			}
			if !reflect.DeepEqual(got.Elem().Interface(), sent) {
				t.Errorf("%s: got %.40q, want %.40q", kind, got.Elem(), sent)
			}
		}
	}
	if _, err := db.Requests.Exec(t.Context(), "select $1::int[]", []int64{math.MaxInt32 + 1}); err == nil {
		t.Error("a number too large for its column was cut short")
	}
}

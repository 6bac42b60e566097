package config

import (
	"math"
	"testing"
	"time"
)

func checkFormat[T comparable](t *testing.T, f format[T], valid map[string]T, invalid ...string) {
	t.Helper()
	for text, want := range valid {
		if got, ok := f.parse(text); !ok || got != want {
			t.Errorf("%q gives %v, %t; want %v", text, got, ok, want)
		}
	}
	for _, text := range invalid {
		if got, ok := f.parse(text); ok {
			t.Errorf("%q gives %v, but is not %s", text, got, f.expected)
		}
	}
}

func unchanged(texts ...string) map[string]string {
	valid := map[string]string{}
	for _, text := range texts {
		valid[text] = text
	}
	return valid
}

func TestBooleans(t *testing.T) {
	checkFormat(t, boolean, map[string]bool{
		"True": true, "t": true, "1": true, `"TRUE"`: true, "'true' # why": true,
		"False": false, "F": false, "0": false,
	}, "", "yes", "on", "2", `"true'`, `"`)
}

func TestWholeNumbers(t *testing.T) {
	checkFormat(t, taskLimit, map[string]int{"0": 0, "32": 32, "032": 32, "+32": 32, "32.0": 32, `" 32 "`: 32, "1e3": 1000, "1_000": 1000},
		"", "-1", "32.5", "1,000", "0x20", "NaN", "inf", "1e99", "1e999", "32 # why", "_1", "4294967296")
	checkFormat(t, positiveCount, map[string]int64{"9223372036854775807": math.MaxInt64}, "0", "9223372036854775808")
	checkFormat(t, mebibytes, map[string]int64{"3": 3 << 20}, "0", "1GB", "8796093022208")
	checkFormat(t, replicas, map[string]int{"0": 0, "5": 5}, "6")
}

func TestDurations(t *testing.T) {
	checkFormat(t, leaseSeconds, map[string]time.Duration{"1": time.Second, `"2.5"`: 2500 * time.Millisecond}, "0.99", "-5", "60s", "1e30", "NaN")
	checkFormat(t, days, map[string]time.Duration{".25": 6 * time.Hour}, "0", "1e-30", "100001")
	checkFormat(t, syncInterval, map[string]time.Duration{"always": 0, "0.1": 100 * time.Millisecond}, "0", "never")
}

func TestAddresses(t *testing.T) {
	checkFormat(t, listenAddress, unchanged(":0", "localhost:65535", "[::]:80"), "8480", "host", "host:", "host:65536", "host:http", "http://host:80", "u@host:80")
	checkFormat(t, httpURL, unchanged("http://host", "https://host:1/prefix"), "host:8480", "nats://host", "http://")
	checkFormat(t, natsURLs, unchanged("host", "host:4222", "tls://u:p@a:1,wss://b"), "http://host", "a,,b", "a b")
	checkFormat(t, postgresURL, unchanged("postgres://a,b/db", "postgresql:///db?host=/run", "host=db password=a://b"),
		"postgres", "postgresql+psycopg2://db/x?a=b", "sqlite:///x.db")
	checkFormat(t, oneLine, map[string]string{`"/a b"`: "/a b"}, "a\nb", `""`)
}

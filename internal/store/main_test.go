package store

import (
	"os"
	"testing"

	"github.com/plenum-dispatch/plenum/internal/testbed"
)

func TestMain(m *testing.M) { os.Exit(testbed.Main(m)) }

//go:build !linux

package talk

import (
	"context"
	"errors"
	"time"
)

// Run needs Linux's timestamps and clocks.
func Run(context.Context, []Party, int, time.Duration) (Result, error) {
	return Result{}, errors.New("a relay can be measured only on Linux")
}

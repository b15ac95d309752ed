package gateway

import (
	"context"
	"errors"

	"github.com/tandem-gw/tandem/internal/admin"
)

func (o operated) Explain(context.Context, string, string) (admin.Explanation, error) {
	return admin.Explanation{}, errors.ErrUnsupported
}

package store

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

var errLocked = errors.New("locked")

// claimFolder returns a file whose lock keeps other gateways out. The system drops the lock with the
// process, however that ends.
func claimFolder(dir string) (*os.File, error) {
	unusable := func(err error) error {
		return fmt.Errorf("data_dir %s cannot be used: %w: name a folder that this user can write to", dir, err)
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, unusable(err)
	}
	file, err := os.OpenFile(filepath.Join(dir, "lock"), os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, unusable(err)
	}
	if err = lock(file); err == nil {
		return file, nil
	}
	file.Close()
	if errors.Is(err, errLocked) {
		return nil, fmt.Errorf("data_dir %s is in use by another gateway: stop that one, or give each a folder of its own", dir)
	}
	return nil, unusable(err)
}

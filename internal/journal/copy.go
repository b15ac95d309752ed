package journal

import (
	"errors"
	"os"
)

// CopyTo has a function see each value as it is put. It comes before any Put. The function must not block,
// and the data is valid only during the call.
func (j *Journal) CopyTo(put func(key uint64, part Part, data []byte)) { j.copy = put }

// Replace puts other entries in place of a journal that is not open. If that fails, it leaves none.
func Replace(path string, entries map[uint64]*Entry) error {
	err := os.WriteFile(path, image(entries), private)
	if err != nil {
		err = errors.Join(err, os.Remove(path))
	}
	return err
}

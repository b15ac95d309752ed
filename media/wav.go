package media

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/zaf/g711"
)

// The limits of ReadWAV.
const (
	maxWAVSize             = 64 << 20
	maxWAVSeconds          = 600
	minWAVRate, maxWAVRate = 4000, 192000
)

// A wavEncoding is the format tag of a WAV file.
type wavEncoding uint16

const (
	wavPCM        wavEncoding = 1
	wavFloat      wavEncoding = 3
	wavALaw       wavEncoding = 6
	wavULaw       wavEncoding = 7
	wavExtensible wavEncoding = 0xfffe
)

// A wavFormat is the start of the "fmt " chunk, as it lies in the file.
type wavFormat struct {
	Encoding  wavEncoding
	Channels  uint16
	Rate      uint32
	_         uint32 // octets a second
	FrameSize uint16
	Bits      uint16
}

// ReadWAV reads a WAV file of up to 64 MiB and ten minutes: 8, 16, 24 or 32-bit PCM, floating
// point, A-law or µ-law; mono or stereo; at 4 to 192 kHz. It mixes and resamples it for the
// telephone, and leaves its loudness as it is.
func ReadWAV(r io.Reader) (*Sound, error) {
	file, err := io.ReadAll(io.LimitReader(r, maxWAVSize+1))
	if err != nil {
		return nil, fmt.Errorf("read WAV: %w", err)
	}
	samples, rate, err := decodeWAV(file)
	if err != nil {
		return nil, fmt.Errorf("read WAV: %w", err)
	}
	recording := new(waveform)
	for _, sample := range resample(samples, rate) {
		recording.add(int16(max(-math.MaxInt16, min(math.MaxInt16, math.Round(float64(sample))))))
	}
	return &Sound{loop: recording, samples: len(recording.alaw)}, nil
}

// decodeWAV returns one channel, on the scale of 16-bit samples.
func decodeWAV(file []byte) (samples []float32, rate int, err error) {
	const riffHeaderSize = 12
	if len(file) < riffHeaderSize || string(file[:4]) != "RIFF" || string(file[8:12]) != "WAVE" {
		return nil, 0, fmt.Errorf("the file starts with %q, not with a RIFF WAVE header: convert it to WAV", file[:min(len(file), 4)])
	}
	if len(file) > maxWAVSize {
		return nil, 0, fmt.Errorf("the file is over %d MiB: save it as mono at 8 kHz", maxWAVSize>>20)
	}
	chunks := file[riffHeaderSize:]
	format, err := parseWAVFormat(findChunk(chunks, "fmt "))
	if err != nil {
		return nil, 0, err
	}
	samples, err = format.mix(findChunk(chunks, "data"))
	return samples, int(format.Rate), err
}

// findChunk returns a chunk's body, or nil. One that claims more than the file holds ends with
// the file: a program that writes to a pipe cannot go back to fill in the size.
func findChunk(chunks []byte, id string) []byte {
	const chunkHeaderSize = 8
	for len(chunks) >= chunkHeaderSize {
		header, rest := chunks[:chunkHeaderSize], chunks[chunkHeaderSize:]
		size := int(min(binary.LittleEndian.Uint32(header[4:]), uint32(len(rest))))
		if string(header[:4]) == id {
			return rest[:size]
		}
		chunks = rest[min(size+size%2, len(rest)):]
	}
	return nil
}

func parseWAVFormat(chunk []byte) (f wavFormat, err error) {
	if _, err := binary.Decode(chunk, binary.LittleEndian, &f); err != nil {
		return f, errors.New(`the "fmt " chunk is missing or cut short: export the file again`)
	}
	const subformatOffset = 24 // of a GUID that starts with the real tag
	if f.Encoding == wavExtensible && len(chunk) >= subformatOffset+2 {
		f.Encoding = wavEncoding(binary.LittleEndian.Uint16(chunk[subformatOffset:]))
	}
	switch {
	case f.decoder() == nil:
		return f, fmt.Errorf("format %#04x with %d bits a sample is not supported: save it as 16-bit PCM", uint16(f.Encoding), f.Bits)
	case f.Channels != 1 && f.Channels != 2:
		return f, fmt.Errorf("%d channels: save it as mono or stereo", f.Channels)
	case f.Rate < minWAVRate || f.Rate > maxWAVRate:
		return f, fmt.Errorf("a rate of %d Hz is outside %d-%d: save it at 8000 Hz", f.Rate, minWAVRate, maxWAVRate)
	case int(f.FrameSize) != int(f.Channels)*f.sampleSize():
		return f, fmt.Errorf("frames of %d octets do not fit %d channels of %d bits: export the file again", f.FrameSize, f.Channels, f.Bits)
	}
	return f, nil
}

func (f wavFormat) sampleSize() int { return (int(f.Bits) + 7) / 8 }

// decoder returns the function that reads one sample, or nil if there is none.
func (f wavFormat) decoder() func(sample []byte) float32 {
	le := binary.LittleEndian
	switch size := f.sampleSize(); {
	case f.Encoding == wavPCM && size == 1:
		return func(b []byte) float32 { return (float32(b[0]) - 128) * 256 }
	case f.Encoding == wavPCM && size >= 2 && size <= 4: // G.711 has no use for the lower octets
		return func(b []byte) float32 { return float32(int16(le.Uint16(b[size-2:]))) }
	case f.Encoding == wavFloat && size == 4:
		return func(b []byte) float32 { return scaleFloat(float64(math.Float32frombits(le.Uint32(b)))) }
	case f.Encoding == wavFloat && size == 8:
		return func(b []byte) float32 { return scaleFloat(math.Float64frombits(le.Uint64(b))) }
	case f.Encoding == wavALaw && size == 1:
		return func(b []byte) float32 { return float32(g711.DecodeAlawFrame(b[0])) }
	case f.Encoding == wavULaw && size == 1:
		return func(b []byte) float32 { return float32(g711.DecodeUlawFrame(b[0])) }
	default:
		return nil
	}
}

func scaleFloat(sample float64) float32 {
	if math.IsNaN(sample) {
		return 0
	}
	return float32(max(-1, min(1, sample)) * 32768)
}

// mix averages the channels.
func (f wavFormat) mix(data []byte) ([]float32, error) {
	frames := len(data) / int(f.FrameSize)
	if frames == 0 {
		return nil, errors.New(`the "data" chunk is missing or empty: export the file again`)
	}
	if frames > maxWAVSeconds*int(f.Rate) {
		return nil, fmt.Errorf("it lasts %d s, and the limit is %d: shorten it", frames/int(f.Rate), maxWAVSeconds)
	}
	samples, decode, size := make([]float32, frames), f.decoder(), f.sampleSize()
	for i := range samples {
		for range f.Channels {
			samples[i] += decode(data[:size]) / float32(f.Channels)
			data = data[size:]
		}
	}
	return samples, nil
}

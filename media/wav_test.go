package media

import (
	"bytes"
	"encoding/binary"
	"io"
	"math"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"
)

func chunk(id string, body []byte) []byte {
	return slices.Concat(binary.LittleEndian.AppendUint32([]byte(id), uint32(len(body))), body, make([]byte, len(body)%2))
}

func riff(chunks ...[]byte) []byte {
	return chunk("RIFF", append([]byte("WAVE"), slices.Concat(chunks...)...))
}

func littleEndian[T any](values ...T) []byte {
	return must(binary.Append(nil, binary.LittleEndian, values))
}

func formatOf(tag, channels uint16, rate uint32, bits uint16) []byte {
	frame := channels * bits / 8
	return slices.Concat(littleEndian(tag, channels), littleEndian(rate, rate*uint32(frame)), littleEndian(frame, bits))
}

func wav(format, data []byte) []byte {
	return riff(chunk("LIST", []byte("odd")), chunk("fmt ", format), chunk("data", data))
}

// Each holds a quarter of full scale, and then its negative.
var wavFiles = map[string][]byte{
	"8-bit":  wav(formatOf(1, 1, 8000, 8), []byte{160, 96}),
	"16-bit": wav(formatOf(1, 1, 8000, 16), littleEndian[int16](8192, -8192)),
	"24-bit": wav(formatOf(1, 1, 8000, 24), []byte{9, 0, 0x20, 9, 0, 0xe0}),
	"32-bit": wav(formatOf(1, 1, 8000, 32), littleEndian[int32](1<<29, -1<<29)),
	"float":  wav(formatOf(3, 1, 8000, 32), littleEndian[float32](0.25, -0.25)),
	"double": wav(formatOf(3, 1, 8000, 64), littleEndian(0.25, -0.25)),
	"A-law":  wav(formatOf(6, 1, 8000, 8), []byte{0xb5, 0x35}),
	"µ-law":  wav(formatOf(7, 1, 8000, 8), []byte{0x9f, 0x1f}),
	"stereo": wav(formatOf(1, 2, 8000, 16), littleEndian[int16](16384, 0, 0, -16384)),
	"wild":   wav(formatOf(3, 2, 8000, 64), littleEndian(0.5, math.NaN(), math.Inf(-1), 0.5)),
	"extensible": wav(slices.Concat(formatOf(0xfffe, 1, 8000, 32), littleEndian[uint16](22, 32, 4, 0, 3), make([]byte, 14)),
		littleEndian[float32](0.25, -0.25)),
	"piped": riff(chunk("fmt ", formatOf(1, 1, 8000, 16)), []byte("data\xff\xff\xff\xff\x00\x20\x00\xe0")),
}

func TestWAVEncodings(t *testing.T) {
	for name, file := range wavFiles {
		sound, err := ReadWAV(bytes.NewReader(file))
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		if got := decode(PCMA, sound.loop.alaw); len(got) != 2 || math.Abs(got[0]-8192) > 300 || math.Abs(got[1]+8192) > 300 {
			t.Errorf("%s: %v", name, got)
		}
	}
}

func TestResamplingKeepsTheVoiceBandAndNothingAboveIt(t *testing.T) {
	for _, rate := range []int{6000, 11025, 16000, 22050, 44100, 48000} {
		for _, hz := range []float64{300, 2500, 3400, 4100, 5000, 7500, 15000} {
			if 2*hz >= float64(rate) {
				continue
			}
			in := make([]float32, rate/4)
			for i := range in {
				in[i] = float32(math.Sqrt2 * math.Sin(2*math.Pi*hz*float64(i)/float64(rate)))
			}
			var out []float64
			for _, sample := range resample(in, rate)[200:1800] {
				out = append(out, float64(sample))
			}
			if gain := 10 * math.Log10(power(out)); hz > 4000 && gain > -70 ||
				hz < 4000 && (math.Abs(gain) > 0.2 || powerAt(out, hz) < 0.9999*power(out)) {
				t.Errorf("%v Hz at a rate of %d: %.1f dB", hz, rate, gain)
			}
		}
	}
	if d := must(ReadWAV(bytes.NewReader(wav(formatOf(1, 2, 44100, 16), make([]byte, 44100))))).Duration(); d != 250*time.Millisecond {
		t.Errorf("a quarter of a second lasts %s", d)
	}
}

func TestBadWAV(t *testing.T) {
	read := func(b []byte) io.Reader { return bytes.NewReader(b) }
	data, misaligned := make([]byte, 12), formatOf(1, 1, 8000, 16)
	misaligned[12] = 0
	for want, file := range map[string]io.Reader{
		`starts with ""`:        read(nil),
		`starts with "ID3\x04"`: strings.NewReader("ID3\x04 and the rest of an MP3"),
		`"fmt " chunk`:          read(wav(formatOf(1, 1, 8000, 16)[:15], data)),
		`"data" chunk`:          read(wav(formatOf(1, 1, 8000, 16), nil)),
		"format 0x0011":         read(wav(formatOf(0x11, 1, 8000, 4), data)),
		"format 0xfffe":         read(wav(formatOf(0xfffe, 1, 8000, 16), data)),
		"6 channels":            read(wav(formatOf(1, 6, 8000, 16), data)),
		"rate of 0 Hz":          read(wav(formatOf(1, 1, 0, 16), data)),
		"frames of 0":           read(wav(misaligned, data)),
		"lasts 601 s":           read(wav(formatOf(1, 1, 4000, 8), make([]byte, 601*4000))),
		"over 64 MiB":           io.MultiReader(read(wavFiles["piped"]), read(make([]byte, maxWAVSize))),
		"timeout":               iotest.ErrReader(iotest.ErrTimeout),
	} {
		if _, err := ReadWAV(file); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzReadWAV(f *testing.F) {
	for _, file := range wavFiles {
		f.Add(file)
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		if sound, err := ReadWAV(bytes.NewReader(file)); err == nil && (sound.samples == 0 || sound.samples > 2*len(file)) {
			t.Errorf("%d samples from %d octets", sound.samples, len(file))
		}
	})
}

package encode

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"math/big"
	"slices"
)

// UID returns the unique identifier of some contents, which are values without
// pointers. It is a name-based UUID, so the same object always gets the same one,
// and files that are written at different times still refer to each other.
func UID(contents ...any) string {
	hash := sha256.New()
	for _, content := range contents {
		values, ok := content.([]float32)
		if !ok {
			fmt.Fprintf(hash, "%v\x00", content)
		}
		var data []byte
		for chunk := range slices.Chunk(values, 1<<12) {
			data = data[:0]
			for _, value := range chunk {
				data = binary.LittleEndian.AppendUint32(data, math.Float32bits(value))
			}
			hash.Write(data)
		}
	}
	uuid := hash.Sum(nil)[:16]
	uuid[6], uuid[8] = uuid[6]&0x0f|0x80, uuid[8]&0x3f|0x80 // Version 8 of RFC 9562.
	return "2.25." + new(big.Int).SetBytes(uuid).String()
}

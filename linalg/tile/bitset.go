package tile

import "math/bits"

// bitset is a set of columns.
type bitset []uint64

func (s bitset) count() (n int) {
	for _, word := range s {
		n += bits.OnesCount64(word)
	}
	return n
}

// common returns the size of the intersection.
func (s bitset) common(t bitset) (n int) {
	t = t[:len(s)]
	for i, word := range s {
		n += bits.OnesCount64(word & t[i])
	}
	return n
}

// include adds the members of t, and returns the new size.
func (s bitset) include(t bitset) (n int) {
	t = t[:len(s)]
	for i := range s {
		s[i] |= t[i]
		n += bits.OnesCount64(s[i])
	}
	return n
}

func (s bitset) members() []uint16 { return s.appendMembers(make([]uint16, 0, s.count())) }

func (s bitset) appendMembers(list []uint16) []uint16 {
	for i, word := range s {
		for ; word != 0; word &= word - 1 {
			list = append(list, uint16(64*i+bits.TrailingZeros64(word)))
		}
	}
	return list
}

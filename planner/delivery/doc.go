// Package delivery turns beamlet intensities into leaf sequences, and leaf
// sequences, a vendor's included, back into fluence and dose.
//
// [Sequence] makes the fields, [Dose] computes what they deliver, and [Gamma]
// compares two doses.
package delivery

//go:build !linux && !darwin && !windows

package memory

// systemRoom knows of no limit on this system.
func systemRoom() (physical, addresses int64) { return unlimited, unlimited }

package memory

import "golang.org/x/sys/unix"

// systemRoom returns the physical memory and the address space that are left.
// macOS compresses and swaps on demand, so all of its memory counts.
func systemRoom() (physical, addresses int64) {
	total, err := unix.SysctlUint64("hw.memsize")
	if err != nil {
		return unlimited, unlimited
	}
	return int64(total), unlimited
}

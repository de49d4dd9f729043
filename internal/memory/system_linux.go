package memory

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
)

// systemRoom returns the physical memory and the address space that are left.
func systemRoom() (physical, addresses int64) {
	physical, addresses = unlimited, unlimited
	if kB, ok := numberIn("/proc/meminfo", "MemAvailable:"); ok {
		physical = kB << 10
	}
	physical = min(physical, groupRoom("/sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss "))
	groups, _ := os.ReadFile("/proc/self/cgroup") // Absent where there are no control groups.
	_, group, _ := strings.Cut(string(groups), "0::")
	for dir := filepath.Join("/", strings.TrimSpace(group)); ; dir = filepath.Dir(dir) {
		physical = min(physical, groupRoom(filepath.Join("/sys/fs/cgroup", dir), "memory.max", "anon "))
		if dir == "/" {
			break
		}
	}
	var limit syscall.Rlimit
	if err := syscall.Getrlimit(syscall.RLIMIT_AS, &limit); err == nil && limit.Cur < unlimited {
		const arena = 64 << 20 // The runtime reserves addresses in steps of this size.
		kB, _ := numberIn("/proc/self/status", "VmSize:")
		addresses = int64(limit.Cur) - kB<<10 - arena
	}
	return physical, addresses
}

// groupRoom returns what a control group's limit leaves. Cached files do not
// count as used, since the kernel gives them up.
func groupRoom(dir, limitFile, usedLabel string) int64 {
	limit, ok := numberIn(filepath.Join(dir, limitFile), "")
	if !ok {
		return unlimited
	}
	used, _ := numberIn(filepath.Join(dir, "memory.stat"), usedLabel)
	return min(limit, unlimited) - used
}

// numberIn returns the number that follows a label at the start of a line of a file.
func numberIn(path, label string) (int64, bool) {
	text, _ := os.ReadFile(path) // A missing file has no such line.
	for line := range strings.Lines(string(text)) {
		if rest, ok := strings.CutPrefix(line, label); ok {
			number, _, _ := strings.Cut(strings.TrimSpace(rest), " ")
			n, err := strconv.ParseInt(number, 10, 64)
			return n, err == nil
		}
	}
	return 0, false
}

package memory

import (
	"unsafe"

	"golang.org/x/sys/windows"
)

var globalMemoryStatus = windows.NewLazySystemDLL("kernel32.dll").NewProc("GlobalMemoryStatusEx")

// systemRoom returns the physical memory and the address space that are left.
func systemRoom() (physical, addresses int64) {
	var status struct { // MEMORYSTATUSEX
		length, _                  uint32
		_, physical, _, _, _, _, _ uint64
	}
	status.length = uint32(unsafe.Sizeof(status))
	if ok, _, _ := globalMemoryStatus.Call(uintptr(unsafe.Pointer(&status))); ok == 0 {
		return unlimited, unlimited
	}
	return int64(status.physical), unlimited
}

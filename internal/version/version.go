// Package version names the build of the program.
package version

import "runtime/debug"

// release is set when a release is linked:
//
//	-ldflags "-X github.com/imrt-planner/imrt-planner/internal/version.release=v1.2.3"
var release string

// String returns the release, or else the version that Go derived from the commit.
func String() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "development"
}

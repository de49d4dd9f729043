// Package phantoms carries the phantom files, so that an installed program has them.
package phantoms

import "embed"

// Files holds one YAML file for each phantom.
//
//go:embed *.yaml
var Files embed.FS

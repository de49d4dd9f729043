package method

import (
	"cmp"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/conic/cone"
	"github.com/imrt-planner/imrt-planner/conic/simplex"
	"github.com/imrt-planner/imrt-planner/internal/input"
)

func simplexEntry(name, summary string, dual bool) Entry {
	rules := []string{simplex.Steepest: "steepest", simplex.Dantzig: "dantzig", simplex.Bland: "bland"}
	return Entry{
		Name: name, Summary: summary, Options: []string{"pricing"},
		Cones: []cone.Kind{cone.KindZero, cone.KindFree, cone.KindOrthant},
		build: func(o Options) (conic.Method, error) {
			rule, err := input.Match("pricing rule", cmp.Or(o.Pricing, rules[0]), rules)
			if err != nil {
				return nil, err
			}
			return simplex.Method(simplex.Options{Dual: dual, Pricing: simplex.Pricing(rule)}), nil
		},
	}
}

package main

import (
	"math"
	"strings"
	"testing"
)

// disc maximises 3a + 4b over the unit disc.
const disc = "VER\n1\nOBJSENSE\nMAX\nVAR\n2 1\nF 2\nCON\n3 1\nQ 3\nOBJACOORD\n2\n0 3\n1 4\nACOORD\n2\n1 0 1\n2 1 1\nBCOORD\n1\n0 1\n"

func TestSolve(t *testing.T) {
	t.Chdir(t.TempDir())
	put(t, "disc.cbf", disc)
	var got struct {
		Status    string
		Objective *float64
		X         []float64
	}
	o := command(t, 0, "solve", "disc.cbf", "--json", "--trace")
	if o.decode(&got); got.Status != "optimal" || math.Abs(*got.Objective-5) > 1e-7 || math.Abs(got.X[0]-0.6) > 1e-4 {
		t.Errorf("got %s", o.stdout)
	}
	if !strings.Contains(o.stderr, "objective") {
		t.Errorf("no trace in %q", o.stderr)
	}
	command(t, 1, "solve", "disc.cbf", "--max-iterations", "1").shows("status stopped")

	put(t, "empty.cbf", strings.Replace(disc, "BCOORD\n1\n0 1", "BCOORD\n1\n0 -1", 1))
	o = command(t, 0, "solve", "empty.cbf", "--json")
	if o.decode(&got); got.Status != "infeasible" || got.Objective != nil {
		t.Errorf("got %s", o.stdout)
	}
}

func TestSolveRefusesBadInput(t *testing.T) {
	t.Chdir(t.TempDir())
	put(t, "disc.cbf", disc)
	put(t, "bad.cbf", strings.Replace(disc, "0 3", "0 three", 1))
	for line, want := range map[string]string{
		"bad.cbf":                   "line 13",
		"absent.mps":                "absent.mps",
		"disc.cbf --method nestrov": "nesterov",
		"disc.cbf --method simplex": "second-order",
		"disc.cbf --pricing bland":  "no option pricing",
		"disc.cbf --tolerance -1":   "tolerance",
	} {
		if o := command(t, 2, append([]string{"solve"}, strings.Fields(line)...)...); !strings.Contains(o.stderr, want) {
			t.Errorf("solve %s: %q lacks %q", line, o.stderr, want)
		}
	}
}

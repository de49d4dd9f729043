package line

import (
	"math"
	"testing"

	"pgregory.net/rapid"
)

func TestLastEndsJustInside(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		end := math.Exp(rapid.Float64Range(-100, 5).Draw(t, "log end"))
		got, want := Last(10, 0.01, func(step float64) bool { return step <= end }), min(end, 10)
		if got > want || got < want/1.0101 {
			t.Fatalf("got %g, want %g", got, want)
		}
	})
	if got := Last(1, 0.01, func(float64) bool { return false }); got != 0 {
		t.Errorf("with nothing inside: %g", got)
	}
}

func TestMinimumBacksAwayFromWhatIsUndefined(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := rapid.Float64Range(0.01, 9).Draw(t, "minimum")
		beyond := rapid.SampledFrom([]float64{math.Inf(1), math.NaN()}).Draw(t, "beyond")
		got, _ := Minimum(0, 10, 30, func(step float64) float64 {
			if step > 1.1*want {
				return beyond
			}
			return (step - want) * (step - want)
		})
		if math.Abs(got-want) > 1e-4 {
			t.Fatalf("got %g, want %g", got, want)
		}
	})
}

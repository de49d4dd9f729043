package sparse_test

import (
	"slices"
	"testing"

	"github.com/imrt-planner/imrt-planner/linalg/sparse"
)

func TestTripletsAreSortedAndSummed(t *testing.T) {
	a := sparse.FromTriplets(3, 3, []int{2, 0, 2, 1}, []int{0, 0, 0, 2}, []float64{1, 2, 4, 0})
	if !slices.Equal(a.Start, []int{0, 2, 2, 3}) || !slices.Equal(a.Index, []int{0, 2, 1}) || !slices.Equal(a.Values, []float64{2, 5, 0}) {
		t.Errorf("got %+v", a)
	}
	if err := a.Validate(); err != nil {
		t.Error(err)
	}
}

func TestValidateFindsBrokenForms(t *testing.T) {
	for name, spoil := range map[string]func(*sparse.CSC[float64]){
		"few starts":     func(a *sparse.CSC[float64]) { a.Start = a.Start[:2] },
		"falling starts": func(a *sparse.CSC[float64]) { a.Start[1] = 9 },
		"few values":     func(a *sparse.CSC[float64]) { a.Values = nil },
		"repeated row":   func(a *sparse.CSC[float64]) { a.Index[1] = 0 },
		"row too large":  func(a *sparse.CSC[float64]) { a.Index[2] = 2 },
		"negative row":   func(a *sparse.CSC[float64]) { a.Index[0] = -1 },
	} {
		a := sparse.FromTriplets(2, 2, []int{0, 1, 1}, []int{0, 0, 1}, []float64{1, 2, 3})
		if spoil(a); a.Validate() == nil {
			t.Errorf("%s: no error", name)
		}
	}
}

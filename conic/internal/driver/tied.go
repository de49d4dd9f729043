package driver

// tying is a System that ties some variables together, so that its solves meet
// their dual equations only in sum. Each of them cannot be negative, by the row
// with its own number, whose multiplier can take up the error.
type tying interface {
	Tied() []int
	// Loosen says that a variable's multiplier could not.
	Loosen(variable int)
}

func (e *Embedding) tied() []int {
	if s, ok := e.System.(tying); ok {
		return s.Tied()
	}
	return nil
}

// absorb moves the tied variables' part of a direction's error in the dual equation
// into their multipliers. What would shorten the step stays in the residual.
func (e *Embedding) absorb(d *Vector, miss []float64) {
	const mostFall = 0.8 // Of a multiplier, over the step.
	tied := e.tied()
	if len(tied) == 0 {
		return
	}
	step := e.Product.MaxDualStep(e.X.Z, d.Z, 1)
	for _, j := range tied {
		taken := min(miss[j], max(0, d.Z[j]+mostFall*e.X.Z[j]/step))
		if taken < miss[j] {
			e.System.(tying).Loosen(j)
		}
		d.Z[j], d.GTZ[j], miss[j] = d.Z[j]-taken, d.GTZ[j]+taken, 0
	}
}

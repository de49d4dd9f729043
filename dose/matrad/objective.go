package matrad

import (
	"math"
	"strings"
)

// Objective is one of matRad's objectives or constraints on a structure.
type Objective struct {
	Structure string
	Priority  float64 // Of the structure. Where two overlap, the voxels count for the lower number alone.

	// Class is the name of matRad's class without its package and prefix, such
	// as "SquaredOverdosing" or "MinMaxDose". It is empty if it cannot be read.
	Class      string
	Parameters []float64 // In the order of the class. Doses are for the course.
	Penalty    float64
	Robustness string // Such as "STOCH" or "COWC". Empty for none.
}

func readObjective(v *value) Objective {
	o := Objective{Parameters: v.get("parameters").floats(), Penalty: v.get("penalty").number(1), Robustness: v.get("robustness").text()}
	if strings.EqualFold(o.Robustness, "none") {
		o.Robustness = ""
	}
	class := v.get("className").text()
	if o.Class = strings.TrimPrefix(class[strings.LastIndex(class, ".")+1:], "matRad_"); class == "" {
		o.Class, o.Parameters = oldObjective(v)
	}
	return o
}

// oldObjective reads the form that matRad wrote before objectives were classes.
func oldObjective(v *value) (class string, parameters []float64) {
	gy, exponent, percent := v.get("dose").number(math.NaN()), v.get("EUD").number(math.NaN()), v.get("volume").number(math.NaN())
	none := math.Inf(1)
	switch kind := v.get("type").text(); strings.ToLower(kind) {
	case "square deviation":
		return "SquaredDeviation", []float64{gy}
	case "square overdosing":
		return "SquaredOverdosing", []float64{gy}
	case "square underdosing":
		return "SquaredUnderdosing", []float64{gy}
	case "mean":
		return "MeanDose", []float64{0}
	case "eud":
		return "EUD", []float64{0, exponent}
	case "max dvh objective":
		return "MaxDVH", []float64{gy, percent}
	case "min dvh objective":
		return "MinDVH", []float64{gy, percent}
	case "max dose constraint", "max dose constraint (exact)":
		return "MinMaxDose", []float64{0, gy}
	case "min dose constraint", "min dose constraint (exact)":
		return "MinMaxDose", []float64{gy, none}
	case "max mean dose constraint":
		return "MinMaxMeanDose", []float64{0, gy}
	case "min mean dose constraint":
		return "MinMaxMeanDose", []float64{gy, none}
	case "max eud constraint":
		return "MinMaxEUD", []float64{exponent, 0, gy}
	case "min eud constraint":
		return "MinMaxEUD", []float64{exponent, gy, none}
	case "max dvh constraint":
		return "MinMaxDVH", []float64{gy, 0, percent}
	case "min dvh constraint":
		return "MinMaxDVH", []float64{gy, percent, 100}
	default:
		return kind, nil
	}
}

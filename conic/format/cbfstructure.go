package format

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/imrt-planner/imrt-planner/conic/cone"
)

// newestCBF is the last version that is read. The cones that it added are refused by name.
const newestCBF = 4

// declaration reads a section other than one of coefficients.
func (p *cbfParser) declaration() (err error) {
	switch p.section {
	case "VER":
		_, err = p.integer("version", 1, newestCBF)
	case "OBJSENSE":
		err = p.sense()
	case "POWCONES", "POW*CONES":
		err = p.powerWeights(strings.TrimSuffix(p.section, "CONES"))
	case "VAR":
		p.variables, err = p.cones("variables")
	case "CON":
		p.constraints, err = p.cones("constraints")
	case "PSDVAR":
		err = p.eachItem(func() error { return p.matrix(&p.matrixVariables) })
	case "PSDCON":
		err = p.eachItem(func() error { return p.matrix(&p.matrixConstraints) })
	case "INT":
		err = p.eachItem(func() error {
			j, err := p.integer("variable", 0, maxSize)
			return cmp.Or(err, integerVariable(strconv.Itoa(j)))
		})
	case "CHANGE":
		err = unsupported("CHANGE starts a second problem: sequences of problems are not supported")
	default:
		err = fmt.Errorf("unknown section %s", quote(p.section))
	}
	return err
}

func (p *cbfParser) sense() error {
	words, err := p.item(1)
	if err != nil {
		return err
	}
	sense := strings.ToUpper(words[0])
	if p.Maximise = sense == "MAX"; !p.Maximise && sense != "MIN" {
		return fmt.Errorf("the sense must be MIN or MAX, not %s", quote(words[0]))
	}
	return nil
}

func (p *cbfParser) matrix(list *cbfMatrices) error {
	order, err := p.integer("order of a matrix", 1, maxSize)
	if err != nil {
		return err
	}
	err = cmp.Or(checkSize("entries in the matrices", float64(list.size)+triangle(order)), p.budget.Take(memoryPerCone))
	if err != nil {
		return err
	}
	list.orders, list.starts = append(list.orders, order), append(list.starts, list.size)
	list.size += int(triangle(order))
	return nil
}

// twoCounts reads the first line of a section that declares two numbers.
func (p *cbfParser) twoCounts(first, second string) (m, n int, err error) {
	words, err := p.item(2)
	if err != nil {
		return 0, 0, err
	}
	m, errFirst := parseInteger("number of "+first, words[0], 0, maxSize)
	n, errSecond := parseInteger("number of "+second, words[1], 0, maxSize)
	return m, n, cmp.Or(errFirst, errSecond)
}

func (p *cbfParser) powerWeights(name string) error {
	cones, declared, err := p.twoCounts("cones", "weights")
	if err != nil {
		return err
	}
	total := 0
	for range cones {
		n, err := p.integer("number of weights", 1, maxSize)
		if err != nil {
			return err
		}
		var weights []float64
		for range n {
			words, err := p.item(1)
			if err != nil {
				return err
			}
			w, err := parseNumber(words[0])
			if err != nil || w <= 0 {
				return fmt.Errorf("a power cone's weight must be a positive number, not %s", quote(words[0]))
			}
			if err := p.budget.Take(memoryPerSize); err != nil {
				return err
			}
			weights = append(weights, w)
		}
		total += n
		p.weights[name] = append(p.weights[name], cone.GeneralPower(weights, n, 1).Weights)
	}
	if total != declared {
		return fmt.Errorf("section %s declares %d weights, but has %d", p.section, declared, total)
	}
	return nil
}

func (p *cbfParser) cones(what string) (list cbfCones, err error) {
	declared, count, err := p.twoCounts(what, "cones")
	if err != nil {
		return list, err
	}
	for range count {
		words, err := p.item(2)
		if err != nil {
			return list, err
		}
		dim, err := parseInteger("size of a cone", words[1], 0, maxSize)
		if err != nil {
			return list, err
		}
		if list.size += dim; list.size > declared {
			break
		}
		b, err := p.batch(strings.ToUpper(words[0]), dim)
		if err == nil {
			err = b.Validate()
		}
		if err != nil {
			return list, err
		}
		before := len(list.batches) + len(list.negated)
		list.batches = appendBatch(list.batches, b)
		if strings.EqualFold(words[0], "L-") && dim > 0 {
			list.negated = append(list.negated, [2]int{list.size - dim, list.size})
		}
		if err := p.budget.Take(memoryPerCone * float64(len(list.batches)+len(list.negated)-before)); err != nil {
			return list, err
		}
	}
	if list.size != declared {
		return list, fmt.Errorf("section %s declares %d %s, but its cones hold %d", p.section, declared, what, list.size)
	}
	return list, nil
}

// cbfNames names the cones that have no parameters.
var cbfNames = map[cone.Kind]string{
	cone.KindFree: "F", cone.KindZero: "L=", cone.KindOrthant: "L+", cone.KindSecondOrder: "Q",
	cone.KindRotated: "QR", cone.KindExponential: "EXP", cone.KindDualExponential: "EXP*",
}

func (p *cbfParser) batch(name string, dim int) (cone.Batch, error) {
	switch name {
	case "F":
		return cone.Free(dim), nil
	case "L=":
		return cone.Zero(dim), nil
	case "L+", "L-":
		return cone.Orthant(dim), nil
	}
	for kind, known := range cbfNames {
		if name == known {
			return cone.Batch{Kind: kind, Dim: dim, Count: 1}, nil
		}
	}
	index, family, _ := strings.Cut(strings.TrimPrefix(name, "@"), ":")
	if family != "POW" && family != "POW*" {
		return cone.Batch{}, unsupported(fmt.Sprintf("cone %s is none of F, L+, L-, L=, Q, QR, EXP, EXP*, @k:POW and @k:POW*", quote(name)))
	}
	k, err := parseInteger("entry of "+family+"CONES", index, 0, len(p.weights[family])-1)
	if err != nil {
		return cone.Batch{}, err
	}
	b := cone.Batch{Kind: cone.KindGeneralPower, Dim: dim, Count: 1, Weights: p.weights[family][k]}
	if dim == 3 && len(b.Weights) == 2 {
		b = cone.Power(b.Weights[0], 1)
	}
	if family == "POW*" {
		b, _ = b.Dual()
	}
	return b, nil
}

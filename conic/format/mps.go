package format

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/imrt-planner/imrt-planner/conic"
	"github.com/imrt-planner/imrt-planner/internal/memory"
)

type mpsSection int

const (
	mpsName mpsSection = iota + 1
	mpsSense
	mpsObjective
	mpsRows
	mpsColumns
	mpsRHS
	mpsRanges
	mpsBounds
	mpsEnd
	mpsExtension
)

var mpsSections = map[string]mpsSection{
	"NAME": mpsName, "OBJSENSE": mpsSense, "OBJSENS": mpsSense, "OBJNAME": mpsObjective, "ROWS": mpsRows,
	"COLUMNS": mpsColumns, "RHS": mpsRHS, "RANGES": mpsRanges, "BOUNDS": mpsBounds, "ENDATA": mpsEnd,
	"QUADOBJ": mpsExtension, "QMATRIX": mpsExtension, "QSECTION": mpsExtension, "QCMATRIX": mpsExtension,
	"CSECTION": mpsExtension, "SOS": mpsExtension, "INDICATORS": mpsExtension, "GENCONS": mpsExtension,
	"PWLOBJ": mpsExtension, "LAZYCONS": mpsExtension, "USERCUTS": mpsExtension,
}

type mpsParser struct {
	scanner
	mpsModel
	fixed bool

	section       mpsSection
	objectiveName string
	rowIndex      map[string]int
	columnIndex   map[string]int
	lastName      string                // A blank name repeats it.
	firstSet      map[mpsSection]string // Of several sets of bounds, say, the first counts.
	integers      bool                  // Whether a marker has opened a run of integer columns.
}

// parseMPS reads the text by column and, failing that, by word. Of two errors,
// the later comes from the layout that the file has.
func parseMPS(text string, budget *memory.Budget) (*conic.Problem, error) {
	if err := reserve(budget, countLines(text), "lines", memoryPerMPSLine); err != nil {
		return nil, err
	}
	p, fixedErr := parseMPSLayout(text, true)
	if fixedErr == nil {
		return p, nil
	}
	p, freeErr := parseMPSLayout(text, false)
	if freeErr == nil {
		return p, nil
	}
	if fixedErr.Line > freeErr.Line {
		return nil, fixedErr
	}
	return nil, freeErr
}

func parseMPSLayout(text string, fixed bool) (*conic.Problem, *Error) {
	p := mpsParser{
		scanner: scanner{rest: text}, mpsModel: mpsModel{objective: -1}, fixed: fixed,
		rowIndex: map[string]int{}, columnIndex: map[string]int{}, firstSet: map[mpsSection]string{},
	}
	for p.section != mpsEnd {
		err := errors.New("the file ends without ENDATA")
		if p.next() {
			err = p.readLine()
		}
		if err != nil {
			return nil, &Error{Line: p.number, Cause: err}
		}
	}
	// Some files put a quadratic objective behind the end of the linear part.
	for end := p.number; p.next(); {
		if word := p.words()[0]; mpsSections[word] == mpsExtension {
			return nil, &Error{Line: p.number, Cause: unsupported(fmt.Sprintf("section %s, after ENDATA on line %d, is not supported", word, end))}
		}
	}
	return p.problem(), nil
}

func (p *mpsParser) readLine() error {
	if p.line[0] == '*' {
		return nil
	}
	words := p.words()
	if p.line[0] > ' ' {
		// A free file need not indent its data, and often calls a set RHS.
		section := mpsSections[strings.ToUpper(words[0])]
		if section != 0 && (len(words) == 1 || p.section < mpsRows || section == mpsExtension) {
			return p.open(section, words)
		}
		if len(words) == 1 && p.section != mpsSense && p.section != mpsObjective {
			return fmt.Errorf("unknown section %s", quote(words[0]))
		}
	}
	switch p.section {
	case 0, mpsName:
		return errors.New("expected the section ROWS")
	case mpsSense, mpsObjective:
		return p.describeObjective(strings.TrimSpace(p.line))
	}
	if p.section == mpsColumns && len(words) >= 3 && words[len(words)-2] == "'MARKER'" {
		return p.marker(words[len(words)-1])
	}
	card, err := p.card(words)
	if err != nil {
		return err
	}
	switch p.section {
	case mpsRows:
		return p.row(card)
	case mpsColumns:
		return p.coefficients(card)
	case mpsBounds:
		return p.bound(card)
	}
	return p.sides(card)
}

func (p *mpsParser) open(section mpsSection, words []string) error {
	p.section, p.lastName = section, ""
	switch {
	case section == mpsExtension:
		return unsupported(fmt.Sprintf("section %s is not supported: an MPS file must hold a linear program", words[0]))
	case section == mpsEnd && len(p.columns) == 0:
		return errors.New("the file has no columns")
	case section == mpsEnd && p.objectiveName != "" && p.objective < 0:
		return fmt.Errorf("OBJNAME names %s, which is not a row of type N", quote(p.objectiveName))
	case (section == mpsSense || section == mpsObjective) && len(words) > 1:
		return p.describeObjective(words[1])
	}
	return nil
}

func (p *mpsParser) describeObjective(word string) error {
	if p.section == mpsObjective {
		if len(p.rows) > 0 {
			return errors.New("OBJNAME must come before ROWS")
		}
		p.objectiveName = word
		return nil
	}
	switch strings.ToUpper(word) {
	case "MAX", "MAXIMIZE", "MAXIMISE":
		p.maximise = true
	case "MIN", "MINIMIZE", "MINIMISE":
		p.maximise = false
	default:
		return fmt.Errorf("the sense must be MIN or MAX, not %s", quote(word))
	}
	return nil
}

func (p *mpsParser) marker(word string) error {
	if word != "'INTORG'" && word != "'INTEND'" {
		return unsupported(fmt.Sprintf("marker %s is not supported", quote(word)))
	}
	p.integers = word == "'INTORG'"
	return nil
}

func (p *mpsParser) row(c mpsCard) error {
	kind := strings.ToUpper(c.kind)
	if len(kind) != 1 || !strings.Contains("NELG", kind) {
		return fmt.Errorf("a row's type must be N, E, L or G, not %s", quote(c.kind))
	}
	if _, seen := p.rowIndex[c.name]; seen {
		return fmt.Errorf("row %s is declared twice", quote(c.name))
	}
	if kind == "N" && p.objective < 0 && (p.objectiveName == "" || p.objectiveName == c.name) {
		p.objective = len(p.rows)
	}
	p.rowIndex[c.name] = len(p.rows)
	p.rows = append(p.rows, mpsRow{kind: kind[0], rhs: math.NaN(), width: math.NaN()})
	return nil
}

// eachPair passes on the one or two rows and values of a card.
func (p *mpsParser) eachPair(c mpsCard, take func(row int, name string, value float64) error) error {
	for k, pair := range c.pairs {
		if k > 0 && pair == (mpsPair{}) {
			break
		}
		row, ok := p.rowIndex[pair.name]
		if !ok {
			return fmt.Errorf("row %s is not declared in ROWS", quote(pair.name))
		}
		parse := parseExtended
		if p.section == mpsColumns || row == p.objective {
			parse = parseNumber
		}
		value, err := parse(pair.value)
		if err == nil {
			err = take(row, pair.name, value)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (p *mpsParser) coefficients(c mpsCard) error {
	if c.name == "" {
		return errors.New("the column has no name")
	}
	if p.integers {
		return integerVariable(quote(c.name))
	}
	j, seen := p.columnIndex[c.name]
	if !seen {
		j = len(p.columns)
		p.columnIndex[c.name] = j
		p.columns = append(p.columns, mpsColumn{upper: math.Inf(1)})
	}
	return p.eachPair(c, func(row int, _ string, value float64) error {
		if row == p.objective {
			return accumulate(&p.columns[j].cost, value)
		}
		if value != 0 {
			p.entries = append(p.entries, conic.Entry{Row: row, Col: j, Value: value})
		}
		return nil
	})
}

func (p *mpsParser) inFirstSet(name string) bool {
	if _, ok := p.firstSet[p.section]; !ok {
		p.firstSet[p.section] = name
	}
	return p.firstSet[p.section] == name
}

// sides reads a line of right-hand sides or of ranges.
func (p *mpsParser) sides(c mpsCard) error {
	counts := p.inFirstSet(c.name)
	return p.eachPair(c, func(i int, name string, value float64) error {
		if !counts {
			return nil
		}
		row := &p.rows[i]
		field, what := &row.rhs, "right-hand sides"
		if p.section == mpsRanges {
			field, what = &row.width, "ranges"
		}
		if !math.IsNaN(*field) && *field != value {
			return fmt.Errorf("row %s has two %s, %g and %g", quote(name), what, *field, value)
		}
		*field = value
		return checkInterval(name, row.interval)
	})
}

func checkInterval(name string, interval func() (lower, upper float64)) error {
	if lower, upper := interval(); !(lower < mpsInfinity && upper > -mpsInfinity) {
		return fmt.Errorf("%s would have to be infinite", quote(name))
	}
	return nil
}

func (p *mpsParser) bound(c mpsCard) error {
	kind, name := strings.ToUpper(c.kind), c.pairs[0].name
	j, ok := p.columnIndex[name]
	if !ok {
		return fmt.Errorf("column %s is not declared in COLUMNS", quote(name))
	}
	column, value := p.columns[j], 0.0
	if boundHasValue(kind) {
		var err error
		if value, err = parseExtended(c.pairs[0].value); err != nil {
			return err
		}
	}
	switch kind {
	case "UP":
		column.upper = value
	case "LO":
		column.lower, column.hasLower = value, true
	case "FX":
		column.lower, column.upper, column.hasLower = value, value, true
	case "FR":
		column.lower, column.upper, column.hasLower = math.Inf(-1), math.Inf(1), true
	case "MI":
		column.lower, column.hasLower = math.Inf(-1), true
	case "PL":
		column.upper = math.Inf(1)
	case "BV", "LI", "UI", "SI":
		return integerVariable(quote(name))
	case "SC":
		return unsupported(fmt.Sprintf("variable %s is semi-continuous, which is not supported", quote(name)))
	default:
		return fmt.Errorf("a bound's type must be UP, LO, FX, FR, MI or PL, not %s", quote(c.kind))
	}
	if p.inFirstSet(c.name) {
		p.columns[j] = column
	}
	return checkInterval(name, column.interval)
}

func boundHasValue(kind string) bool {
	switch strings.ToUpper(kind) {
	case "FR", "MI", "PL", "BV":
		return false
	}
	return true
}

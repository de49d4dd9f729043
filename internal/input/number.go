package input

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// NumberPattern is a regular expression for the numbers that Number reads.
const NumberPattern = `[-+−]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?`

var (
	wholeNumber = regexp.MustCompile(`^` + NumberPattern + `$`)
	quantity    = regexp.MustCompile(`^(` + NumberPattern + `)\s*(\D+)$`)
	fullWidth   = regexp.MustCompile(`^[０-９．，＋－]+$`)
	// grouped matches what could be thousands as well as decimals.
	grouped = regexp.MustCompile(`^[-+−]?[1-9]\d{0,2}[.,]\d{3}$`)
)

// Number reads a finite decimal number, with a point or a comma. It refuses a
// comma that could as well separate thousands.
func Number(text string) (float64, error) {
	text = strings.TrimSpace(text)
	if x, err := strconv.ParseFloat(text, 64); err == nil && x-x == 0 && !strings.ContainsAny(text, "xX_") {
		return x, nil
	}
	if fullWidth.MatchString(text) {
		return Number(norm.NFKC.String(text))
	}
	switch {
	case text == "":
		return 0, errors.New("the number is blank")
	case !wholeNumber.MatchString(text):
		return 0, fmt.Errorf("%s is not a number", Quote(text))
	case strings.Contains(text, ",") && grouped.MatchString(text):
		return 0, ambiguous(text)
	}
	x, err := strconv.ParseFloat(strings.Replace(strings.Replace(text, ",", ".", 1), "−", "-", 1), 64)
	if err != nil {
		return 0, fmt.Errorf("%s is out of range", Quote(text))
	}
	return x, nil
}

// NumberAmongCommas is Number for a file whose other numbers have decimal commas.
// There a point, too, could separate thousands.
func NumberAmongCommas(text string) (float64, error) {
	if grouped.MatchString(text) {
		return 0, ambiguous(text)
	}
	return Number(text)
}

func ambiguous(text string) error {
	thousands := strings.NewReplacer(",", "", ".", "").Replace(text)
	decimal := strings.TrimSuffix(strings.TrimRight(strings.Replace(text, ",", ".", 1), "0"), ".")
	return fmt.Errorf("%s could mean %s or %s: write one of these", Quote(text), thousands, decimal)
}

// unitExponents gives, for each unit that settings are held in, the units that
// may be written and their sizes as powers of ten.
var unitExponents = map[string]map[string]int{
	"mm":    {"mm": 0, "cm": 1},
	"Gy":    {"gy": 0, "gray": 0, "cgy": -2},
	"deg":   {"deg": 0, "°": 0},
	"share": {"%": -2},
}

// Quantity reads a number that may carry a unit, and returns it in the given
// one: "mm", "Gy", "deg" or "share". A bare number is in that unit already.
func Quantity(text, unit string) (float64, error) {
	m := quantity.FindStringSubmatch(strings.TrimSpace(text))
	if m == nil || unit == "" || wholeNumber.MatchString(m[0]) {
		return Number(text)
	}
	written := strings.ToLower(m[2])
	exponent, ok := unitExponents[unit][written]
	if !ok {
		return 0, fmt.Errorf("%s has the wrong unit: expected %s", Quote(text), unit)
	}
	if written == "cgy" && grouped.MatchString(m[1]) {
		return 0, ambiguous(m[1])
	}
	x, err := Number(m[1])
	if err != nil || exponent == 0 {
		return x, err
	}
	// Moving the decimal point, unlike multiplying, keeps 5040 cGy at exactly 50.4 Gy.
	digits, power, _ := strings.Cut(strconv.FormatFloat(x, 'e', -1, 64), "e")
	n, _ := strconv.Atoi(power)
	return Number(digits + "e" + strconv.Itoa(n+exponent))
}

// Bool reads yes or no, as people and the spreadsheets of several languages write them.
func Bool(text string) (bool, error) {
	switch strings.ToLower(strings.TrimSpace(text)) {
	case "true", "t", "yes", "y", "on", "1", "1.0", "x", "✓", "ja", "oui", "wahr", "vrai", "verdadero", "vero", "waar":
		return true, nil
	case "false", "f", "no", "n", "off", "0", "0.0", "-", "nein", "nee", "non", "falsch", "faux", "falso", "onwaar":
		return false, nil
	}
	return false, fmt.Errorf("expected true or false, found %s", Quote(text))
}

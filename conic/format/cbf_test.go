package format_test

import "testing"

const cbfStart = "VER|3|OBJSENSE|MIN|"

var cbfReadings = []reading{
	{"linear cones", "# remark|VER|1||OBJSENSE|MAX||VAR|4 4|F 1|L+ 1|L- 1|L= 1||CON|4 4|L- 1|L= 1|L+ 1|F 1||" +
		"OBJACOORD|1|0 2||OBJBCOORD|-3||ACOORD|3|0 0 1|1 1 2|2 2 3||BCOORD|2|0 4|2 5|",
		"max 2a-3; orthant(-1a-4); zero(2b); orthant(3c+5); free(0); orthant(1b); orthant(-1c); zero(1d)"},
	{"curved cones on variables", cbfStart + "VAR|11 4|Q 2|QR 3|EXP 3|EXP* 3|",
		"min 0; second-order(1a, 1b); rotated(1c, 1d, 1e); exponential(1f, 1g, 1h); dual exponential(1i, 1j, 1k)"},
	{"power cones", "VER|3|POWCONES|2 5|2|49|10|3|1|1|2|POW*CONES|1 2|2|1|3|OBJSENSE|MIN|VAR|15 4|@0:POW 3|@1:POW 5|@0:POW* 3|@0:POW* 4|",
		"min 0; power[0.830508](1a, 1b, 1c); general power[0.25 0.25 0.5](1d, 1e, 1f, 1g, 1h); dual power[0.25](1i, 1j, 1k); " +
			"dual general power[0.25 0.75](1l, 1m, 1n, 1o)"},
	{"matrix variable", cbfStart + "PSDVAR|1|2|VAR|1 1|F 1|CON|1 1|L- 1|OBJFCOORD|2|0 0 0 1|0 1 0 3|FCOORD|2|0 0 1 0 5|0 0 1 1 7|ACOORD|1|0 0 1|",
		"min 1b+6c; orthant(-1a-10c-7d); semidefinite(1b, 1.41421356237c, 1d)"},
	{"matrix inequalities", cbfStart + "VAR|1 1|F 1|PSDCON|2|1|2|CON|1 1|L+ 1|HCOORD|2|0 0 0 0 2|1 0 1 0 1|DCOORD|1|1 1 1 4|",
		"min 0; orthant(0); semidefinite(2a); semidefinite(0, 1.41421356237a, 4)"},
	{"empty sections", cbfStart + "PSDVAR|1|1|VAR|0 0|INT|0|CON|0 0|ACOORD|0|", "min 0; semidefinite(1a)"},
	{"coefficients first, repeats and remarks", "VER|3|OBJACOORD|2|0 1 # remark|0 2|VAR|1 1|F 1|OBJSENSE|min|", "min 3a"},
}

func TestCBF(t *testing.T) { checkReadings(t, cbfReadings) }

func TestMalformedCBF(t *testing.T) {
	const sized = cbfStart + "VAR|1 1|F 1|CON|1 1|L+ 1|"
	checkRefusals(t, false, []refusal{
		{"VER|9|", 2, "version must lie between 1 and 4"},
		{"VER|3|", 2, "no section OBJSENSE"},
		{cbfStart + "OBJSENSE|MAX|", 5, "a second section OBJSENSE"},
		{cbfStart + "ACORD|", 5, `unknown section "ACORD"`},
		{cbfStart + "VAR|3 1|F 2|", 7, "declares 3 variables, but its cones hold 2"},
		{cbfStart + "VAR|4 1|EXP 4|", 7, "cannot have dimension 4"},
		{cbfStart + "VAR|3 1|@0:POW 3|", 7, "the file declares none"},
		{"VER|3|POWCONES|1 2|2|1|-1|", 7, "positive number"},
		{"VER|3|POWCONES|1 3|2|1|1|", 7, "declares 3 weights"},
		{sized + "ACOORD|1|0 1 1|", 13, "variable must lie between 0 and 0"},
		{sized + "ACOORD|1|0 0|", 13, "a line of length 3"},
		{sized + "ACOORD|1|0 0 inf|", 13, "not a finite number"},
		{sized + "ACOORD|2|0 0 1|BCOORD|0|", 14, "fewer lines"},
		{sized + "ACOORD|1|0 0 1|0 0 1|", 14, "more lines"},
		{sized + "BCOORD|2|0 1e308|0 1e308|", 14, "too large"},
		{sized + "PSDCON|1|2|DCOORD|1|0 2 0 1|", 16, "row must lie between 0 and 1"},
		{sized + "PSDCON|1|2|DCOORD|2|0 1 0 1|0 0 1 1|", 17, "mirrors the one on line 16"},
	})
	checkRefusals(t, true, []refusal{
		{sized + "INT|1|0|", 13, "variable 0 is an integer"},
		{sized + "CHANGE|", 11, "sequences of problems"},
		{cbfStart + "VAR|3 1|GMEAN 3|", 7, `cone "GMEAN" is none of`},
	})
}

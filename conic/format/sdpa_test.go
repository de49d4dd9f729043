package format_test

import "testing"

var sdpaReadings = []reading{
	{"remarks, braces and a diagonal block", `"A remark|* another| 2 = mDIM| 3 = nBLOCK|(2, -2, 1)|{+1.0,-0.0}|` +
		"0 1 1 1 3|1 1 1 2 1|2 1 2 2 4|2 1 1 1 0|0 2 2 2 -5|1 2 1 1 6|2 3 1 1 7|",
		"min 1a; semidefinite(-3, 1.41421356237a, 4b); orthant(6a); orthant(5); orthant(7b)"},
	{"costs over lines, lower triangle, repeats", "2|1|2|1|2|1 1 2 1 1|1 1 2 1 1|2 1 1 1 1 * remark|",
		"min 1a+2b; semidefinite(1b, 2.82842712475a, 0)"},
}

func TestSDPA(t *testing.T) { checkReadings(t, sdpaReadings) }

func TestMalformedSDPA(t *testing.T) {
	const header = "1|2|2 -2|1|"
	checkRefusals(t, false, []refusal{
		{"1|", 1, "ends before the number of blocks"},
		{"1.5|", 1, "whole number"},
		{"1|1|0|", 3, "size 0"},
		{"2|1|2|1|", 4, "ends after 1 of its 2 costs"},
		{"2|1|2|1|0 1 1 1 1|", 5, "there should be 2"},
		{header + "1 1 1 1|", 5, "five numbers"},
		{header + "1 1 1 1 1,5|", 5, "five numbers"},
		{header + "2 1 1 1 1|", 5, "matrix must lie between 0 and 1"},
		{header + "1 3 1 1 1|", 5, "block must lie between 1 and 2"},
		{header + "1 1 0 1 1|", 5, "row must lie between 1 and 2"},
		{header + "1 2 1 2 1|", 5, "block 2 is diagonal"},
		{header + "1 1 1 1 nan|", 5, "not a number"},
		{header + "1 1 1 2 1|1 1 2 1 1|", 6, "mirrors the one on line 5"},
	})
	checkRefusals(t, true, []refusal{{header + "1 1 1 1 1|*INTEGER|*1|", 7, `variable "1" is an integer`}})
}

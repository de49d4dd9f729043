package prescription

import (
	"strings"
	"testing"
)

func TestSpellings(t *testing.T) {
	for want, spellings := range map[string][]string{
		"D95% >= 50.4 Gy": {
			"D95 >= 50.4", "d95%≥5040cGy", " D 95 % > 50,4 GY ", "D95%[Gy] >= 50.4", "D95%[cGy] => 5040", "D_95 ⩾ 50.4 Gy",
			"D(95%) >= 50.4\u00a0Gy", "D₉₅ >= 5.04e1 Gy", "D95% (Gy) > = 50.4",
		},
		"D0.03cc <= 45 Gy":        {"D0.03cc[Gy] <= 45", "D0,03 cm3 < 45 Gy", "D.03cm³ ≤ 45Gy", "D0.03ml =< 45"},
		"V20Gy <= 30%":            {"V20 < 30%", "V20Gy[%] <= 30", "V2000cGy <= 30 %", "v 20 gy ≤ 30%"},
		"V20Gy <= 150 cc":         {"V20Gy[cc] <= 150", "V20 <= 150cm3"},
		"Dmean <= 26 Gy":          {"Mean < 26", "Mean[Gy] <= 26", "mean dose ≤ 26 Gy", "D_mean <= 26 Gy"},
		"Dmax <= 45 Gy":           {"Max < 45Gy", "MAXIMUM <= 4500 cGy", "Max (Gy) <= 45"},
		"Dmax <= 100000000 Gy":    {"Dmax <= 1e8 Gy"},
		"Dmin >= 60 Gy":           {"Min[Gy] >= 60"},
		"ScenarioMin >= 68 Gy":    {"scenario min >= 68"},
		"gEUD(-10) >= 80 Gy":      {"geud(−10) >= 80", "EUD(a=-10) > 80 Gy"},
		"gEUD(0) >= 80 Gy":        {"gEUD(-0) >= 80"},
		"gEUD(3.5) <= 15 Gy":      {"gEUD (3,5) <= 15 Gy"},
		"Excess(15 Gy) <= 1 Gy":   {"excess(1500cGy) <= 1", "Excess(15) <= 100 cGy"},
		"HotMean(20%) <= 22 Gy":   {"hot mean(20) <= 22"},
		"ColdMean(5%) >= 78 Gy":   {"ColdMean(5 %) >= 78"},
		"OverRMS(60 Gy) <= 0 Gy":  {"overrms(60Gy) <= 0"},
		"UnderRMS(60 Gy) <= 1 Gy": {"Under_RMS(60) <= 1"},
	} {
		for _, text := range append(spellings, want) {
			if g, err := ParseGoal("PTV", text); err != nil || g.Text() != want {
				t.Errorf("%q reads as %q, %v; want %q", text, g.Text(), err, want)
			}
		}
	}
}

func TestBadGoalsNameTheirCause(t *testing.T) {
	for text, want := range map[string]string{
		"":                     "blank",
		"Dmax <=":              "limit is blank",
		"Dmax <= NaN Gy":       "not a number",
		"Dmax <= inf":          "not a number",
		"Dmax <= 1e999 Gy":     "out of range",
		"Dmax <= -3 Gy":        "from 0",
		"Dmax = 45 Gy":         "needs one <= or >=",
		"40 <= Dmean <= 45":    "needs one <= or >=",
		"Dmax >= 45 Gy":        "Dmax takes only <=",
		"ColdMean(5%) <= 45":   "ColdMean takes only >=",
		"gEUD(8) >= 45 Gy":     "a <= 1 (targets)",
		"gEUD <= 45 Gy":        "like gEUD(8)",
		"gEUD(8 Gy) <= 45 Gy":  "like gEUD(8)",
		"Dmaen <= 45 Gy":       `did you mean "Dmean"?`,
		"HotMaen(5%) <= 45 Gy": `did you mean "HotMean"?`,
		"NTCP <= 45 Gy":        "choose from Dmax",
		"Dmax <= 4500":         "Gy or cGy",
		"Dmax <= 4,500 cGy":    "4500 or 4.5",
		"Dmax <= 4.500 cGy":    "4500 or 4.5",
		"Dmax <= 4 500 cGy":    "not a number",
		"Dmax <= 45 cc":        "where a dose belongs",
		"Dmax <= 107%":         "under targets",
		"Max[Gy] <= 45 cGy":    "metric is in Gy",
		"V20 <= 30":            "% or cc",
		"V95 >= 98%":           "add the unit",
		"V20Gy <= 130%":        "from 0 to 100",
		"V20Gy <= 100%":        "every dose meets",
		"D0.03 <= 45 Gy":       "% or cc",
		"D120% <= 45 Gy":       "from 0 to 100",
		"D20Gy <= 45 Gy":       "% or cc",
		"HotMean(2cc) <= 45":   "like HotMean(5%)",
		"CV15Gy[cc] >= 700":    "not supported",
	} {
		if _, err := ParseGoal("PTV", text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestParseMetric(t *testing.T) {
	for text, want := range map[string]Metric{
		"V20":       {VolumeAtDose, 20, Percent},
		"V20Gy[cc]": {VolumeAtDose, 20, CC},
		"d2CC[Gy]":  {DoseAtVolume, 2, CC},
		"Mean":      {Kind: Dmean},
	} {
		if got, err := ParseMetric(text); err != nil || got != want {
			t.Errorf("%q reads as %+v, %v; want %+v", text, got, err, want)
		}
	}
	for _, text := range []string{"D95%[cGy]", "V20Gy[Gy]", "D101", "Dmax <= 3"} {
		if got, err := ParseMetric(text); err == nil {
			t.Errorf("%q reads as %+v", text, got)
		}
	}
}

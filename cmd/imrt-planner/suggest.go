package main

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/imrt-planner/imrt-planner/internal/input"
	"github.com/imrt-planner/imrt-planner/planner"
)

func init() { register(suggestCommand) }

func suggestCommand(a *app) *cobra.Command {
	c := &cobra.Command{
		Use:   "suggest CASE",
		Short: "Print a prescription to start from",
		Long: `Print a prescription to start from, made from the structures' types and names.
Its doses and limits are customary ones, not clinical advice: read it and edit it.`,
		Example: "  imrt-planner suggest patient.zip > goals.yaml\n  imrt-planner suggest patient.zip --target CTV=66 --target Nodes=54",
	}
	flags := caseFlags{LoadOptions: planner.LoadOptions{NoPrescription: true}}
	flags.add(c)
	wanted := c.Flags().StringArray("target", nil, "a target, as `NAME` or NAME=GY; may be repeated (default: found by type and name)")
	c.RunE = func(c *cobra.Command, args []string) error {
		targets, err := parseTargets(*wanted)
		if err != nil {
			return err
		}
		loaded, err := a.load(c.Context(), args[0], flags.LoadOptions)
		if err != nil {
			return err
		}
		rx, notes, err := planner.Suggest(loaded, targets...)
		if err != nil {
			return err
		}
		text, err := rx.YAML()
		if err != nil {
			return err
		}
		if a.json {
			a.warn(notes...)
		}
		for i := range notes {
			notes[i] = "# " + notes[i]
		}
		return a.print(rx, lines(notes...), string(text))
	}
	return c
}

func parseTargets(texts []string) (targets []planner.Target, err error) {
	for _, text := range texts {
		t := planner.Target{Structure: text}
		if at := strings.LastIndex(text, "="); at > 0 {
			t.Structure = text[:at]
			if t.Gy, err = input.Quantity(text[at+1:], "Gy"); err != nil || t.Gy <= 0 {
				return nil, input.Errorf("", "", "--target %s needs a dose above 0 Gy after the =", input.Quote(text))
			}
		}
		targets = append(targets, t)
	}
	return targets, nil
}

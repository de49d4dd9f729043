package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/imrt-planner/imrt-planner/internal/input"
	"github.com/imrt-planner/imrt-planner/internal/output"
	"github.com/imrt-planner/imrt-planner/planner"
	"github.com/imrt-planner/imrt-planner/planner/report"
)

func init() { register(doseCommand) }

func doseCommand(a *app) *cobra.Command {
	c := &cobra.Command{
		Use:   "dose CASE --out DIR",
		Short: "Write the dose-influence matrices as a matrix case",
		Long: `Write the dose-influence matrices as a matrix case: one SciPy matrix for each
scenario, a case.json with the structures, and the goals. Any solver can use them.`,
		Example: "  imrt-planner dose phantom:pelvis --out pelvis\n  imrt-planner plan pelvis",
	}
	var flags caseFlags
	flags.addWithPrescription(c)
	out := c.Flags().StringP("out", "o", "", "the `DIR` to write the matrix case to")
	allVoxels := c.Flags().Bool("all-voxels", false, "give every voxel its row, however large the files become")
	c.RunE = func(c *cobra.Command, args []string) error {
		if *out == "" {
			return input.Errorf("", "", "dose needs a folder to write to: give --out DIR")
		}
		p, rx, err := a.loadWithPrescription(c.Context(), args[0], flags)
		if err != nil {
			return err
		}
		if err := output.Check(*out); err != nil {
			return err
		}
		setup, err := p.Prepare(c.Context(), rx, planner.Options{Progress: a.showProgress})
		if err != nil {
			return err
		}
		a.warn(setup.Warnings...)
		m := report.NewMatrixCase(setup, *allVoxels)
		if err := a.save(c.Context(), *out, m.Exports); err != nil {
			return err
		}
		sentences := []string{fmt.Sprintf("The matrix case is in %s: %d voxels × %d beamlets × %d scenarios.", *out, m.Voxels, m.Beamlets, m.Scenarios)}
		if m.Cell > 1 {
			sentences = append(sentences, fmt.Sprintf("Away from the targets, large structures keep one voxel in %d; --all-voxels keeps them all.", m.Cell*m.Cell*m.Cell))
		}
		return a.print(m, lines(sentences...))
	}
	return c
}

package main

import (
	"github.com/spf13/cobra"

	"github.com/imrt-planner/imrt-planner/planner/report"
)

func init() { register(inspectCommand) }

func inspectCommand(a *app) *cobra.Command {
	c := &cobra.Command{
		Use:   "inspect CASE",
		Short: "Show what was read: grid, position, structures and warnings",
		Long:  "Show what was read: grid, position, structures and warnings. Structures without a CT will do.",
	}
	var flags caseFlags
	flags.add(c)
	c.RunE = func(c *cobra.Command, args []string) error {
		loaded, err := a.load(c.Context(), args[0], flags.LoadOptions)
		if err != nil {
			return err
		}
		found := report.Inspect(loaded)
		a.warn(found.Warnings...)
		return a.print(found, lines(found.Summary()...), found.Table().String())
	}
	return c
}

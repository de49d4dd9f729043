// Imrt-planner plans intensity-modulated radiotherapy, in the browser or on the
// command line. It is for research and teaching, and is not a medical device.
//
// Run "imrt-planner help" for its commands.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/imrt-planner/imrt-planner/internal/input"
	"github.com/imrt-planner/imrt-planner/internal/output"
	"github.com/imrt-planner/imrt-planner/internal/version"
	"github.com/imrt-planner/imrt-planner/planner/report"
)

const program = "imrt-planner"

// gcPercent keeps the heap close to what is in use. It is mostly large arrays
// of numbers, which cost the collector nothing to scan.
const gcPercent = 25

// exitStatus is an error that ends the program with this status and no further message.
type exitStatus int

const (
	exitFailed     exitStatus = 1 // Also for a solver that did not converge.
	exitBadInput   exitStatus = 2
	exitInfeasible exitStatus = 3
)

func (s exitStatus) Error() string { return fmt.Sprint("exit status ", int(s)) }

// app is what every command shares: the terminal and the global flags.
type app struct {
	stdout, stderr io.Writer
	json           bool
	threads        int

	started bool // The command line was accepted.
	bar     progressBar
	warned  map[string]bool
}

var commands []func(*app) *cobra.Command

// register adds a command. Each command's file calls it from init.
func register(command func(*app) *cobra.Command) { commands = append(commands, command) }

func main() {
	spareAddresses()
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(gcPercent)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // A second Ctrl-C kills at once.
	os.Exit(run(ctx, os.Args[1:], os.Stdout, os.Stderr))
}

// run carries out a command line and returns the exit status.
func run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	a := &app{stdout: stdout, stderr: stderr, bar: newProgressBar(stderr), warned: map[string]bool{}}
	root := a.rootCommand()
	if len(args) == 0 {
		args = []string{"serve"}
	}
	root.SetArgs(args)
	command, err := root.ExecuteContextC(ctx)
	a.bar.clear()
	if err == nil {
		return 0
	}
	if status, ok := errors.AsType[exitStatus](err); ok {
		return int(status)
	}
	status, message := exitFailed, err.Error()
	switch {
	case ctx.Err() != nil:
		message = "interrupted"
	case !a.started:
		status, message = exitBadInput, fmt.Sprintf("%s (see %s --help)", message, command.CommandPath())
	case input.Is(err):
		status = exitBadInput
	}
	fmt.Fprintf(stderr, "%s: %s\n", program, output.Printable(message))
	return int(status)
}

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           program,
		Long:          "Robust radiotherapy planning. With no command, it serves the web application.\n" + report.Notice,
		Version:       version.String(),
		SilenceErrors: true,
		SilenceUsage:  true,
		Args:          knownCommand,
		RunE: func(*cobra.Command, []string) error {
			return input.Errorf("", "", "no command was given (see %s --help)", program)
		},
		PersistentPreRunE: a.start,
	}
	cobra.MousetrapHelpText = "" // A double click on Windows starts the server.
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	root.SetVersionTemplate("{{.Name}} {{.Version}}\n")
	root.PersistentFlags().BoolVar(&a.json, "json", false, "print one JSON object on standard output, and nothing else")
	root.PersistentFlags().IntVar(&a.threads, "threads", 0, "use at most `N` threads (default: all)")
	for _, command := range commands {
		root.AddCommand(command(a))
	}
	return root
}

// knownCommand refuses the word that is left over when no command matches it.
func knownCommand(root *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	var names []string
	for _, c := range root.Commands() {
		names = append(names, c.Name())
	}
	return input.Unknown("command", args[0], names)
}

// start checks what cobra leaves until later, and applies the global flags.
func (a *app) start(c *cobra.Command, _ []string) error {
	if err := errors.Join(c.ValidateRequiredFlags(), c.ValidateFlagGroups()); err != nil {
		return err
	}
	if a.threads < 0 {
		return fmt.Errorf("--threads cannot be %d", a.threads)
	}
	if a.threads > 0 {
		runtime.GOMAXPROCS(min(a.threads, runtime.NumCPU()))
	}
	a.started = true
	return nil
}

// oneArgument is the check of a command that takes one argument, such as a "case".
func oneArgument(what string) cobra.PositionalArgs {
	return func(c *cobra.Command, args []string) error {
		if len(args) != 1 {
			return fmt.Errorf("%s takes one %s, not %d", c.Name(), what, len(args))
		}
		return nil
	}
}

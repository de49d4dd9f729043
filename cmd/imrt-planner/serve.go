package main

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/imrt-planner/imrt-planner/internal/input"
	"github.com/imrt-planner/imrt-planner/planner/report"
	"github.com/imrt-planner/imrt-planner/web"
)

const (
	defaultAddress = "127.0.0.1:8080"
	tokenVariable  = "IMRT_PLANNER_TOKEN"
)

func init() { register(serveCommand) }

func serveCommand(a *app) *cobra.Command {
	var address string
	var options web.Options
	c := &cobra.Command{
		Use:   "serve",
		Short: "Serve the web application",
		Long: "Serve the web application, until Ctrl-C.\n\nOn any address but loopback a token is required. It is taken from " + tokenVariable +
			",\nor else made afresh, and is part of the URL that is printed.",
		Args: cobra.NoArgs,
		RunE: func(c *cobra.Command, _ []string) (err error) {
			if options.DataDir == "" {
				if options.DataDir, err = userDataDir(); err != nil {
					return input.Errorf("", "", "%w: give a folder with --data", err)
				}
			}
			listener, err := listen(address, !c.Flags().Changed("addr"))
			if err != nil {
				return err
			}
			defer listener.Close()
			options.Token, options.Log = os.Getenv(tokenVariable), slog.New(slog.NewTextHandler(a.stderr, nil))
			link := publish(&options, address, listener.Addr().(*net.TCPAddr))
			server, err := web.New(c.Context(), options)
			if err != nil {
				return err
			}
			err = a.print(map[string]string{"url": link, "data": options.DataDir},
				lines("Open "+link, "Cases and plans are kept in "+options.DataDir+". Ctrl-C stops the server.", report.Notice))
			if err == nil {
				err = server.Serve(c.Context(), listener)
			}
			return errors.Join(err, server.Close())
		},
	}
	c.Flags().StringVar(&address, "addr", defaultAddress, "listen on `HOST:PORT`; port 0 takes any that is free")
	c.Flags().StringVar(&options.DataDir, "data", "", "keep cases and plans in `DIR` (default: your data directory)")
	c.Flags().StringArrayVar(&options.Hosts, "host", nil, "also answer to the host `NAME`, such as a proxy's; a token is then required")
	return c
}

// listen opens an address. If that is taken and anyPort is set, another port will do.
func listen(address string, anyPort bool) (net.Listener, error) {
	host, _, err := net.SplitHostPort(address)
	if err != nil {
		return nil, input.Errorf("", "--addr", "%s is not an address such as %s", input.Quote(address), defaultAddress)
	}
	listener, err := net.Listen("tcp", address)
	if err != nil && anyPort {
		listener, err = net.Listen("tcp", net.JoinHostPort(host, "0"))
	}
	if err != nil {
		return nil, fmt.Errorf("%w: choose another address with --addr", err)
	}
	return listener, nil
}

// publish gives a server that others can reach its token and its names, and returns the URL to open.
func publish(o *web.Options, asked string, bound *net.TCPAddr) string {
	if !bound.IP.IsLoopback() || len(o.Hosts) > 0 {
		o.Token = cmp.Or(o.Token, rand.Text())
	}
	host, _, _ := net.SplitHostPort(asked) // It has been listened on.
	if bound.IP.IsUnspecified() {
		name, _ := os.Hostname()
		host = cmp.Or(name, "localhost")
	}
	o.Hosts = append(o.Hosts, host)
	link := url.URL{Scheme: "http", Host: net.JoinHostPort(host, strconv.Itoa(bound.Port)), Path: "/"}
	if o.Token != "" {
		link.RawQuery = url.Values{"token": {o.Token}}.Encode()
	}
	return link.String()
}

// userDataDir returns the place where the system keeps a user's data for this program.
func userDataDir() (string, error) {
	dir, err := os.UserConfigDir() // On macOS it is Application Support, which holds data too.
	switch {
	case runtime.GOOS == "windows":
		dir, err = os.UserCacheDir() // LocalAppData, which does not roam.
	case runtime.GOOS == "darwin":
	case filepath.IsAbs(os.Getenv("XDG_DATA_HOME")):
		dir, err = os.Getenv("XDG_DATA_HOME"), nil
	default:
		dir, err = os.UserHomeDir()
		dir = filepath.Join(dir, ".local", "share")
	}
	return filepath.Join(dir, program), err
}

package web

import (
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
)

const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; font-src 'self'; " +
	"connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

// protect sets the headers that keep answers from other sites and out of caches.
func protect(h http.Header) {
	h.Set("Content-Security-Policy", contentPolicy)
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("Referrer-Policy", "same-origin")
	h.Set("Cross-Origin-Resource-Policy", "same-origin")
	h.Set("Cross-Origin-Opener-Policy", "same-origin")
	h.Set("Cache-Control", "no-store")
}

// admit reports whether a request may go on. If not, it has been answered.
func (s *Server) admit(w http.ResponseWriter, r *http.Request) bool {
	token := s.options.Token
	switch {
	case !s.knowsHost(r.Host):
		refuse(w, http.StatusForbidden, "this server does not answer to that host name: start it with --host NAME")
	case isCrossSite(r):
		refuse(w, http.StatusForbidden, "requests from other sites are refused")
	case token == "" && !arrivedOnLoopback(r):
		refuse(w, http.StatusForbidden, "without a token, this server answers only on loopback")
	case token == "":
		return true
	case r.URL.Path == "/" && sameSecret(r.URL.Query().Get("token"), token):
		// The token moves into a cookie, and out of the address bar.
		http.SetCookie(w, &http.Cookie{Name: cookieName(r), Value: url.QueryEscape(token), Path: "/", HttpOnly: true, Secure: r.TLS != nil, SameSite: http.SameSiteLaxMode})
		http.Redirect(w, r, "/", http.StatusSeeOther)
	case sameSecret(tokenOf(r), token):
		return true
	default:
		w.Header().Set("WWW-Authenticate", "Bearer")
		refuse(w, http.StatusUnauthorized, "a token is needed: open the address that the server printed when it started")
	}
	return false
}

// knowsHost keeps out a site that has pointed its own name at this machine.
func (s *Server) knowsHost(hostPort string) bool {
	host := (&url.URL{Host: hostPort}).Hostname()
	if address, err := netip.ParseAddr(host); err == nil && (address.IsLoopback() || s.options.Token != "") {
		return true
	}
	same := func(name string) bool { return strings.EqualFold(name, host) }
	return same("localhost") || slices.ContainsFunc(s.options.Hosts, same)
}

// isCrossSite reports whether another site has made the request. One may still link to the page.
func isCrossSite(r *http.Request) bool {
	if origin := r.Header.Get("Origin"); origin != "" {
		if u, err := url.Parse(origin); err != nil || !strings.EqualFold(u.Host, r.Host) {
			return true
		}
	}
	site := r.Header.Get("Sec-Fetch-Site")
	return site != "" && site != "same-origin" && site != "none" && r.URL.Path != "/"
}

func arrivedOnLoopback(r *http.Request) bool {
	local, overTCP := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr)
	return !overTCP || local.IP.IsLoopback()
}

// cookieName differs by port, since servers on one host share their cookies.
func cookieName(r *http.Request) string {
	return fmt.Sprint("imrt-planner-", (&url.URL{Host: r.Host}).Port())
}

func tokenOf(r *http.Request) string {
	if token, ok := strings.CutPrefix(r.Header.Get("Authorization"), "Bearer "); ok {
		return token
	}
	cookie, err := r.Cookie(cookieName(r))
	if err != nil {
		return ""
	}
	token, _ := url.QueryUnescape(cookie.Value) // A damaged cookie gives no token.
	return token
}

// sameSecret compares in a time that tells nothing of either.
func sameSecret(a, b string) bool {
	x, y := sha256.Sum256([]byte(a)), sha256.Sum256([]byte(b))
	return subtle.ConstantTimeCompare(x[:], y[:]) == 1
}

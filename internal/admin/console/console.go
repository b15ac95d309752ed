// Package console is the operator's web console.
package console

import "net/http"

// Handler serves the console's files.
func Handler() http.Handler { return http.NotFoundHandler() }

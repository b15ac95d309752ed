version: "2"

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - gocognit
    - gocritic
    - intrange
    - misspell
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
  settings:
    gocognit:
      min-complexity: 30
    misspell:
      locale: UK
      mode: restricted
    depguard:
      rules:
        everything:
          deny:
            - {pkg: log$, desc: use log/slog}
  exclusions:
    presets: [std-error-handling]

formatters:
  enable: [gofmt]

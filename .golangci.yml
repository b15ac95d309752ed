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
    depguard:
      # What each folder may import of ours. Tests are free.
      rules:
        sigtran:
          list-mode: lax
          files: ["**/sigtran/**", "!$test"]
          deny: &ours
            - {pkg: github.com/tandem-gw/tandem, desc: see docs/architecture.md}
          allow:
            - github.com/tandem-gw/tandem/sigtran
        isup:
          list-mode: lax
          files: ["**/isup/**", "!$test"]
          deny: *ours
          allow:
            - github.com/tandem-gw/tandem/sigtran
        inap:
          list-mode: lax
          files: ["**/inap/**", "!$test"]
          deny: *ours
          allow:
            - github.com/tandem-gw/tandem/sigtran
            - github.com/tandem-gw/tandem/isup
            - github.com/tandem-gw/tandem/inap
        sipconv:
          list-mode: lax
          files: ["**/sipconv/**", "!$test"]
          deny: *ours
          allow:
            - github.com/tandem-gw/tandem/isup
        leaves:
          list-mode: lax
          files: ["**/enum/**", "**/internal/loop/**", "**/internal/tap/**", "**/internal/logging/**", "!$test"]
          deny: *ours
        sipua:
          list-mode: lax
          files: ["**/internal/sipua/**", "!$test"]
          deny: *ours
          allow:
            - github.com/tandem-gw/tandem/internal/journal
        pump:
          list-mode: lax
          files: ["**/internal/pump/**", "!$test"]
          deny: *ours
          allow:
            - github.com/tandem-gw/tandem/internal/loop
            - github.com/tandem-gw/tandem/internal/sipua
            - github.com/tandem-gw/tandem/sigtran/sctp
        media:
          list-mode: lax
          files: ["**/media/**", "!$test"]
          deny: *ours
          allow:
            - github.com/tandem-gw/tandem/media
        call:
          list-mode: lax
          files: ["**/internal/call/**", "!$test"]
          deny: *ours
          allow:
            - github.com/tandem-gw/tandem/internal/journal
            - github.com/tandem-gw/tandem/internal/loop
        services:
          list-mode: lax
          files: ["**/internal/route/**", "**/internal/service/**", "!$test"]
          deny: *ours
          allow:
            - github.com/tandem-gw/tandem/internal/call
            - github.com/tandem-gw/tandem/internal/loop
            - github.com/tandem-gw/tandem/internal/alarm
            - github.com/tandem-gw/tandem/internal/service
            - github.com/tandem-gw/tandem/internal/store
            - github.com/tandem-gw/tandem/enum
        legs:
          list-mode: lax
          files: ["**/internal/leg/**", "!$test"]
          deny: *ours
          allow:
            - github.com/tandem-gw/tandem/internal/call
            - github.com/tandem-gw/tandem/internal/loop
            - github.com/tandem-gw/tandem/internal/journal
            - github.com/tandem-gw/tandem/internal/leg/convert
            - github.com/tandem-gw/tandem/internal/leg/in
            - github.com/tandem-gw/tandem/internal/overload
            - github.com/tandem-gw/tandem/internal/alarm
            - github.com/tandem-gw/tandem/internal/service/subscriber/location
            - github.com/tandem-gw/tandem/internal/sipua
            - github.com/tandem-gw/tandem/sigtran
            - github.com/tandem-gw/tandem/isup
            - github.com/tandem-gw/tandem/inap
            - github.com/tandem-gw/tandem/sipconv
            - github.com/tandem-gw/tandem/media
        product:
          list-mode: lax
          files: ["!**/cmd/**", "!**/testbed/**", "!$test"]
          deny:
            - {pkg: github.com/tandem-gw/tandem/testbed, desc: only cmd and tests use the testbed}
  exclusions:
    presets: [std-error-handling]

formatters:
  enable: [gofmt]

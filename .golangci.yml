version: "2"

run:
  build-tags: [browser, deploy]

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - gocritic
    - misspell
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - usestdlibvars
    - wastedassign
  exclusions:
    presets: [std-error-handling]
  settings:
    misspell:
      ignore-rules: [cancelled, cancelling]
    # What each package may import of ours. docs/architecture.md gives the reasons.
    depguard:
      rules:
        events:
          list-mode: lax
          files: ["**/events/*.go", "!$test"]
          deny:
            - pkg: github.com/plenum-dispatch/plenum/
        client:
          list-mode: lax
          files: ["**/events/client/*.go", "!$test"]
          allow:
            - github.com/plenum-dispatch/plenum/events$
          deny:
            - pkg: github.com/plenum-dispatch/plenum/
        executors:
          list-mode: lax
          files: ["**/executors/*.go", "!$test"]
          allow:
            - github.com/plenum-dispatch/plenum/events$
          deny:
            - pkg: github.com/plenum-dispatch/plenum/
        worker:
          list-mode: lax
          files: ["**/executors/worker/*.go", "!$test"]
          allow:
            - github.com/plenum-dispatch/plenum/events$
          deny:
            - pkg: github.com/plenum-dispatch/plenum/
        local:
          list-mode: lax
          files: ["**/executors/local/*.go", "!$test"]
          allow:
            - github.com/plenum-dispatch/plenum/events$
            - github.com/plenum-dispatch/plenum/executors/worker$
          deny:
            - pkg: github.com/plenum-dispatch/plenum/
        router:
          list-mode: lax
          files: ["**/router/*.go", "!$test"]
          allow:
            - github.com/plenum-dispatch/plenum/events$
            - github.com/plenum-dispatch/plenum/executors$
          deny:
            - pkg: github.com/plenum-dispatch/plenum/
        dispatcher:
          list-mode: lax
          files: ["**/dispatcher/*.go", "!$test"]
          allow:
            - github.com/plenum-dispatch/plenum/events$
            - github.com/plenum-dispatch/plenum/executors$
            - github.com/plenum-dispatch/plenum/router$
            - github.com/plenum-dispatch/plenum/internal/encode$
            - github.com/plenum-dispatch/plenum/internal/ledger$
            - github.com/plenum-dispatch/plenum/internal/postgres$
            - github.com/plenum-dispatch/plenum/internal/store$
          deny:
            - pkg: github.com/plenum-dispatch/plenum/
        ledger:
          list-mode: lax
          files: ["**/internal/ledger/*.go", "!$test"]
          allow:
            - github.com/plenum-dispatch/plenum/events$
            - github.com/plenum-dispatch/plenum/router$
            - github.com/plenum-dispatch/plenum/internal/access$
            - github.com/plenum-dispatch/plenum/internal/encode$
            - github.com/plenum-dispatch/plenum/internal/postgres$
            - github.com/plenum-dispatch/plenum/internal/store$
          deny:
            - pkg: github.com/plenum-dispatch/plenum/
            - {pkg: github.com/nats-io, desc: only the dispatcher speaks to NATS}
        postgres:
          list-mode: lax
          files: ["**/internal/postgres/*.go", "!$test"]
          deny:
            - pkg: github.com/plenum-dispatch/plenum/
        encode:
          list-mode: lax
          files: ["**/internal/encode/*.go", "!$test"]
          allow:
            - github.com/plenum-dispatch/plenum/events$
          deny:
            - pkg: github.com/plenum-dispatch/plenum/
        store:
          list-mode: lax
          files: ["**/internal/store/*.go", "!$test"]
          allow:
            - github.com/plenum-dispatch/plenum/events$
            - github.com/plenum-dispatch/plenum/router$
            - github.com/plenum-dispatch/plenum/internal/access$
            - github.com/plenum-dispatch/plenum/internal/postgres$
          deny:
            - pkg: github.com/plenum-dispatch/plenum/
        access:
          list-mode: lax
          files: ["**/internal/access/*.go", "!$test"]
          allow:
            - github.com/plenum-dispatch/plenum/events$
            - github.com/plenum-dispatch/plenum/router$
          deny:
            - pkg: github.com/plenum-dispatch/plenum/
        catalog:
          list-mode: lax
          files: ["**/internal/catalog/*.go", "!$test"]
          allow:
            - github.com/plenum-dispatch/plenum/events$
            - github.com/plenum-dispatch/plenum/router$
            - github.com/plenum-dispatch/plenum/internal/access$
            - github.com/plenum-dispatch/plenum/internal/textfile$
          deny:
            - pkg: github.com/plenum-dispatch/plenum/
        console:
          list-mode: lax
          files: ["**/internal/console/*.go", "!$test"]
          deny:
            - {pkg: github.com/plenum-dispatch/plenum/internal/store, desc: the console goes through the API}
            - {pkg: github.com/plenum-dispatch/plenum/internal/ledger, desc: the console goes through the API}
            - {pkg: github.com/plenum-dispatch/plenum/dispatcher, desc: the console goes through the API}
        pure:
          list-mode: lax
          files: ["**/router/*.go", "**/events/*.go", "**/executors/*.go", "**/internal/access/*.go", "!$test"]
          deny:
            - {pkg: os, desc: decisions do no I/O}
            - {pkg: net$, desc: decisions do no I/O}
            - {pkg: net/http, desc: decisions do no I/O}
            - {pkg: github.com/nats-io, desc: decisions do no I/O}
        sql:
          list-mode: lax
          files: ["!**/bench/*.go", "!**/internal/postgres/*.go", "!**/internal/ledger/*.go", "!**/internal/store/*.go", "!**/internal/embedded/*.go", "!**/internal/testbed/*.go", "!$test"]
          deny:
            - {pkg: github.com/jackc/pgx, desc: all SQL is in the ledger and the store}
            - {pkg: database/sql, desc: all SQL is in the ledger and the store}
        downward:
          list-mode: lax
          files: ["!**/cmd/**", "!**/internal/cli/**", "!**/internal/rig/*.go", "!**/internal/standalone/*.go", "!$test"]
          deny:
            - {pkg: github.com/plenum-dispatch/plenum/internal/cli, desc: only cmd/plenum wires the commands}
            - {pkg: github.com/plenum-dispatch/plenum/internal/server, desc: only commands start a server}
            - {pkg: github.com/plenum-dispatch/plenum/internal/rig, desc: it is for tests}

formatters:
  enable: [gofmt]

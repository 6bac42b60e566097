# Alerts for one installation, whose replicas are scraped as the job "plenum".
# docs/alerts.md says what each means, and what to do.
#
# Every replica reports the same gauges, so those take max. Counters are each
# replica's own, so those take sum.
groups:
  - name: plenum-service
    rules:
      - alert: PlenumDown
        expr: absent(up{job="plenum"} == 1)
        for: 2m
        labels:
          severity: critical
          # absent() keeps no label of a comparison.
          job: "plenum"
        annotations:
          summary: No replica of Plenum can be scraped.
          runbook_url: docs/alerts.md#plenumdown

      - alert: PlenumReplicaDown
        expr: up{job="plenum"} == 0 and on (job) up{job="plenum"} == 1
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: The replica {{ $labels.instance }} cannot be scraped, though others can.
          runbook_url: docs/alerts.md#plenumreplicadown

      - alert: PlenumPostgresUnreachable
        expr: max by (job) (plenum_postgres_up{job="plenum"}) == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: No replica can read the ledger, so no task starts.
          runbook_url: docs/alerts.md#plenumpostgresunreachable

      - alert: PlenumNATSUnreachable
        expr: max by (job) (plenum_nats_up{job="plenum"}) == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: No replica can reach JetStream, so no task arrives or starts.
          runbook_url: docs/alerts.md#plenumnatsunreachable

      - alert: PlenumReplicaCutOff
        expr: |
          (plenum_postgres_up{job="plenum"} == 0 and on (job) plenum_postgres_up{job="plenum"} == 1)
          or
          (plenum_nats_up{job="plenum"} == 0 and on (job) plenum_nats_up{job="plenum"} == 1)
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: The replica {{ $labels.instance }} cannot reach Postgres or JetStream, though others can.
          runbook_url: docs/alerts.md#plenumreplicacutoff

      - alert: PlenumIntakeLag
        expr: max by (job) (plenum_intake_lag_seconds{job="plenum"}) > 10
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: Intake is {{ $value | humanizeDuration }} behind what was published.
          runbook_url: docs/alerts.md#plenumintakelag

      - alert: PlenumIntakeStalled
        expr: max by (job, kind) (plenum_intake_stalled_seconds{job="plenum"}) > 10
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: A replica has committed no {{ $labels.kind }} message for {{ $value | humanizeDuration }}, though it has some.
          runbook_url: docs/alerts.md#plenumintakestalled

      - alert: PlenumOutboxDamaged
        expr: max by (job) (plenum_outbox_damaged_rows{job="plenum"}) > 0
        labels:
          severity: warning
        annotations:
          summary: "Rows of the outbox that cannot be decoded, and were not published: {{ $value }}."
          runbook_url: docs/alerts.md#plenumoutboxdamaged

  - name: plenum-teams
    rules:
      - alert: PlenumNoWorker
        expr: |
          sum by (job, team, executor) (
            max by (job, team, pool, executor) (plenum_tasks_waiting{job="plenum", reason="no_worker"})
          ) > 0
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.executor }} has no worker for {{ $labels.team }}. Tasks waiting: {{ $value }}."
          runbook_url: docs/alerts.md#plenumnoworker

      # A team that is merely behind its own work holds slots at the limit, or at
      # least starts tasks there between scrapes. A closed pool is somebody's choice.
      - alert: PlenumTeamStarved
        expr: |
          max by (job, team, pool, executor) (
            (
              plenum_tasks_waiting{job="plenum", reason="pool_full"}
              unless on (job, team, pool) plenum_slots_held{job="plenum"} > 0
              unless on (job, team, pool) rate(plenum_task_wait_seconds_count{job="plenum"}[2m]) > 0
            ) or (
              plenum_tasks_waiting{job="plenum", reason="executor_full"}
              unless on (job, team, executor) plenum_tasks_active{job="plenum"} > 0
              unless on (job, team, executor) rate(plenum_task_wait_seconds_count{job="plenum"}[2m]) > 0
            )
          )
          unless on (job, pool) plenum_pool_slots{job="plenum"} == 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.team }} gets no slot in {{ $labels.pool }} on {{ $labels.executor }}. Tasks waiting: {{ $value }}."
          runbook_url: docs/alerts.md#plenumteamstarved

      # A counter's series begins with its first events, which increase() cannot
      # see. So a series that is new counts whole, unless it was missing only
      # because a scrape failed.
      - alert: PlenumTasksRejected
        expr: |
          sum by (job, team, reason) (
            (
              plenum_tasks_rejected_total{job="plenum"}
              unless plenum_tasks_rejected_total{job="plenum"} offset 15m
              unless on (job, instance) up{job="plenum"} offset 15m == 0
            )
            or increase(plenum_tasks_rejected_total{job="plenum"}[15m])
          ) > 0
        labels:
          severity: warning
        annotations:
          summary: 'Work of {{ $labels.team }} was rejected as {{ $labels.reason }}: about {{ printf "%.0f" $value }} in 15 minutes.'
          runbook_url: docs/alerts.md#plenumtasksrejected

      - alert: PlenumWorkerLost
        expr: |
          sum by (job, team, executor) (
            (
              plenum_tasks_finished_total{job="plenum", reason="worker_lost"}
              unless plenum_tasks_finished_total{job="plenum", reason="worker_lost"} offset 15m
              unless on (job, instance) up{job="plenum"} offset 15m == 0
            )
            or increase(plenum_tasks_finished_total{job="plenum", reason="worker_lost"}[15m])
          ) > 0
        labels:
          severity: warning
        annotations:
          summary: 'Tasks of {{ $labels.team }} lost their worker on {{ $labels.executor }}: about {{ printf "%.0f" $value }} in 15 minutes.'
          runbook_url: docs/alerts.md#plenumworkerlost

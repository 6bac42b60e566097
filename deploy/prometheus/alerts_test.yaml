# promtool test rules alerts_test.yaml
rule_files: [alerts.yaml]
evaluation_interval: 1m

tests:
  - name: one replica goes down, and then the other
    interval: 1m
    input_series:
      - {series: 'up{job="plenum", instance="a"}', values: 1 0x30}
      - {series: 'up{job="plenum", instance="b"}', values: 1x14 0x15}
    alert_rule_test:
      - {eval_time: 10m, alertname: PlenumReplicaDown, exp_alerts: []}
      - eval_time: 11m
        alertname: PlenumReplicaDown
        exp_alerts:
          - exp_labels: {job: plenum, severity: warning, instance: a}
            exp_annotations:
              summary: "The replica a cannot be scraped, though others can."
              runbook_url: docs/alerts.md#plenumreplicadown
      - {eval_time: 16m, alertname: PlenumDown, exp_alerts: []}
      - eval_time: 17m
        alertname: PlenumDown
        exp_alerts:
          - exp_labels: {job: plenum, severity: critical}
            exp_annotations:
              summary: "No replica of Plenum can be scraped."
              runbook_url: docs/alerts.md#plenumdown
      - {eval_time: 30m, alertname: PlenumReplicaDown, exp_alerts: []}

  - name: the replicas leave service discovery
    interval: 1m
    input_series:
      - {series: 'up{job="plenum", instance="a"}', values: 1 1 stale}
    alert_rule_test:
      - {eval_time: 3m, alertname: PlenumDown, exp_alerts: []}
      - eval_time: 4m
        alertname: PlenumDown
        exp_alerts:
          - exp_labels: {job: plenum, severity: critical}
            exp_annotations:
              summary: "No replica of Plenum can be scraped."
              runbook_url: docs/alerts.md#plenumdown

  - name: one replica loses Postgres, and then the other
    interval: 1m
    input_series:
      - {series: 'plenum_postgres_up{job="plenum", instance="a"}', values: 0x30}
      - {series: 'plenum_postgres_up{job="plenum", instance="b"}', values: 1x14 0x15}
    alert_rule_test:
      - {eval_time: 9m, alertname: PlenumReplicaCutOff, exp_alerts: []}
      - eval_time: 10m
        alertname: PlenumReplicaCutOff
        exp_alerts:
          - exp_labels: {job: plenum, severity: warning, instance: a}
            exp_annotations:
              summary: "The replica a cannot reach Postgres or JetStream, though others can."
              runbook_url: docs/alerts.md#plenumreplicacutoff
      - {eval_time: 16m, alertname: PlenumPostgresUnreachable, exp_alerts: []}
      - eval_time: 17m
        alertname: PlenumPostgresUnreachable
        exp_alerts:
          - exp_labels: {job: plenum, severity: critical}
            exp_annotations:
              summary: "No replica can read the ledger, so no task starts."
              runbook_url: docs/alerts.md#plenumpostgresunreachable
      - {eval_time: 30m, alertname: PlenumReplicaCutOff, exp_alerts: []}

  - name: one replica loses JetStream, and then the other
    interval: 1m
    input_series:
      - {series: 'plenum_nats_up{job="plenum", instance="a"}', values: 0x30}
      - {series: 'plenum_nats_up{job="plenum", instance="b"}', values: 1x14 0x15}
    alert_rule_test:
      - {eval_time: 9m, alertname: PlenumReplicaCutOff, exp_alerts: []}
      - eval_time: 10m
        alertname: PlenumReplicaCutOff
        exp_alerts:
          - exp_labels: {job: plenum, severity: warning, instance: a}
            exp_annotations:
              summary: "The replica a cannot reach Postgres or JetStream, though others can."
              runbook_url: docs/alerts.md#plenumreplicacutoff
      - {eval_time: 16m, alertname: PlenumNATSUnreachable, exp_alerts: []}
      - eval_time: 17m
        alertname: PlenumNATSUnreachable
        exp_alerts:
          - exp_labels: {job: plenum, severity: critical}
            exp_annotations:
              summary: "No replica can reach JetStream, so no task arrives or starts."
              runbook_url: docs/alerts.md#plenumnatsunreachable
      - {eval_time: 30m, alertname: PlenumReplicaCutOff, exp_alerts: []}

  - name: intake lags a little, then for a moment, then for good
    interval: 1m
    input_series:
      - {series: 'plenum_intake_lag_seconds{job="plenum", instance="a"}', values: 8x9 90x3 0 90x10}
      - {series: 'plenum_intake_lag_seconds{job="plenum", instance="b"}', values: 8x9 90x3 0 90x10}
    alert_rule_test:
      - {eval_time: 9m, alertname: PlenumIntakeLag, exp_alerts: []}
      - {eval_time: 13m, alertname: PlenumIntakeLag, exp_alerts: []}
      - eval_time: 20m
        alertname: PlenumIntakeLag
        exp_alerts:
          - exp_labels: {job: plenum, severity: warning}
            exp_annotations:
              summary: "Intake is 1m 30s behind what was published."
              runbook_url: docs/alerts.md#plenumintakelag

  - name: one replica's asset intake stalls, and a row of the outbox is damaged
    interval: 1m
    input_series:
      - {series: 'plenum_intake_stalled_seconds{job="plenum", instance="a", kind="asset"}', values: 0 30 90 0}
      - {series: 'plenum_intake_stalled_seconds{job="plenum", instance="a", kind="task"}', values: 0.1x3}
      - {series: 'plenum_intake_stalled_seconds{job="plenum", instance="b", kind="asset"}', values: 0x3}
      - {series: 'plenum_outbox_damaged_rows{job="plenum", instance="a"}', values: 0 0 2 0}
      - {series: 'plenum_outbox_damaged_rows{job="plenum", instance="b"}', values: 0 0 2 0}
    alert_rule_test:
      - {eval_time: 1m, alertname: PlenumIntakeStalled, exp_alerts: []}
      - {eval_time: 1m, alertname: PlenumOutboxDamaged, exp_alerts: []}
      - eval_time: 2m
        alertname: PlenumIntakeStalled
        exp_alerts:
          - exp_labels: {job: plenum, severity: critical, kind: asset}
            exp_annotations:
              summary: "A replica has committed no asset message for 1m 30s, though it has some."
              runbook_url: docs/alerts.md#plenumintakestalled
      - eval_time: 2m
        alertname: PlenumOutboxDamaged
        exp_alerts:
          - exp_labels: {job: plenum, severity: warning}
            exp_annotations:
              summary: "Rows of the outbox that cannot be decoded, and were not published: 2."
              runbook_url: docs/alerts.md#plenumoutboxdamaged
      - {eval_time: 3m, alertname: PlenumIntakeStalled, exp_alerts: []}

  - name: tasks without a worker are counted over pools, and not over replicas
    interval: 1m
    input_series:
      - {series: 'plenum_tasks_waiting{job="plenum", instance="a", team="team_a", pool="shared", executor="Local", reason="no_worker"}', values: 3x9 stale}
      - {series: 'plenum_tasks_waiting{job="plenum", instance="b", team="team_a", pool="shared", executor="Local", reason="no_worker"}', values: 3x9 stale}
      - {series: 'plenum_tasks_waiting{job="plenum", instance="a", team="team_a", pool="own", executor="Local", reason="no_worker"}', values: 4x9 stale}
      - {series: 'plenum_tasks_waiting{job="plenum", instance="b", team="team_a", pool="own", executor="Local", reason="no_worker"}', values: 4x9 stale}
      - {series: 'plenum_tasks_waiting{job="plenum", instance="a", team="team_b", pool="shared", executor="Local", reason="team_paused"}', values: 9x10}
    alert_rule_test:
      - {eval_time: 4m, alertname: PlenumNoWorker, exp_alerts: []}
      - eval_time: 5m
        alertname: PlenumNoWorker
        exp_alerts:
          - exp_labels: {job: plenum, severity: critical, team: team_a, executor: Local}
            exp_annotations:
              summary: "Local has no worker for team_a. Tasks waiting: 7."
              runbook_url: docs/alerts.md#plenumnoworker
      - {eval_time: 10m, alertname: PlenumNoWorker, exp_alerts: []}

  - name: a team is starved in a pool, whatever it holds elsewhere
    interval: 1m
    input_series:
      - {series: 'plenum_tasks_waiting{job="plenum", instance="a", team="team_a", pool="shared", executor="Local", reason="pool_full"}', values: 5x20}
      - {series: 'plenum_tasks_waiting{job="plenum", instance="b", team="team_a", pool="shared", executor="Local", reason="pool_full"}', values: 5x20}
      - {series: 'plenum_tasks_waiting{job="plenum", instance="a", team="team_b", pool="shared", executor="Local", reason="pool_full"}', values: 50x20}
      - {series: 'plenum_slots_held{job="plenum", instance="a", team="team_a", pool="shared", executor="Local"}', values: 0x17 1x2}
      - {series: 'plenum_slots_held{job="plenum", instance="a", team="team_a", pool="own", executor="Local"}', values: 2x20}
      - {series: 'plenum_slots_held{job="plenum", instance="a", team="team_b", pool="shared", executor="Local"}', values: 8x20}
      - {series: 'plenum_task_wait_seconds_count{job="plenum", instance="a", team="team_a", pool="shared", executor="Local"}', values: 40x20}
      - {series: 'plenum_pool_slots{job="plenum", instance="a", team="_global", pool="shared"}', values: 8x20}
    alert_rule_test:
      - {eval_time: 14m, alertname: PlenumTeamStarved, exp_alerts: []}
      - eval_time: 15m
        alertname: PlenumTeamStarved
        exp_alerts:
          - exp_labels: {job: plenum, severity: warning, team: team_a, pool: shared, executor: Local}
            exp_annotations:
              summary: "team_a gets no slot in shared on Local. Tasks waiting: 5."
              runbook_url: docs/alerts.md#plenumteamstarved
      - {eval_time: 18m, alertname: PlenumTeamStarved, exp_alerts: []}

  - name: a team is starved by a pool and an executor in turn
    interval: 1m
    input_series:
      - {series: 'plenum_tasks_waiting{job="plenum", instance="a", team="team_a", pool="shared", executor="Local", reason="pool_full"}', values: 5x7 stale}
      - {series: 'plenum_tasks_waiting{job="plenum", instance="a", team="team_a", pool="shared", executor="Local", reason="executor_full"}', values: _x8 5x12}
      - {series: 'plenum_tasks_active{job="plenum", instance="a", team="team_a", pool="shared", executor="Local", state="running"}', values: 0x20}
    alert_rule_test:
      - eval_time: 15m
        alertname: PlenumTeamStarved
        exp_alerts:
          - exp_labels: {job: plenum, severity: warning, team: team_a, pool: shared, executor: Local}
            exp_annotations:
              summary: "team_a gets no slot in shared on Local. Tasks waiting: 5."
              runbook_url: docs/alerts.md#plenumteamstarved

  - name: a team is not starved behind its own tasks
    interval: 1m
    input_series:
      - {series: 'plenum_tasks_waiting{job="plenum", instance="a", team="team_a", pool="shared", executor="Local", reason="executor_full"}', values: 5x20}
      - {series: 'plenum_tasks_active{job="plenum", instance="a", team="team_a", pool="own", executor="Local", state="running"}', values: 4x20}
    alert_rule_test:
      - {eval_time: 20m, alertname: PlenumTeamStarved, exp_alerts: []}

  - name: a team is not starved if its tasks run between scrapes
    interval: 1m
    input_series:
      - {series: 'plenum_tasks_waiting{job="plenum", instance="a", team="team_a", pool="shared", executor="Local", reason="pool_full"}', values: 5x20}
      - {series: 'plenum_tasks_waiting{job="plenum", instance="a", team="team_a", pool="own", executor="Local", reason="executor_full"}', values: 5x20}
      - {series: 'plenum_task_wait_seconds_count{job="plenum", instance="b", team="team_a", pool="shared", executor="Local"}', values: 0+3x20}
    alert_rule_test:
      - {eval_time: 20m, alertname: PlenumTeamStarved, exp_alerts: []}

  - name: a team is not starved by a closed pool, a pause or its cap
    interval: 1m
    input_series:
      - {series: 'plenum_tasks_waiting{job="plenum", instance="a", team="team_a", pool="shared", executor="Local", reason="pool_full"}', values: 5x20}
      - {series: 'plenum_pool_slots{job="plenum", instance="a", team="_global", pool="shared"}', values: 0x20}
      - {series: 'plenum_tasks_waiting{job="plenum", instance="a", team="team_b", pool="own", executor="Local", reason="team_paused"}', values: 5x20}
      - {series: 'plenum_tasks_waiting{job="plenum", instance="a", team="team_c", pool="own", executor="Local", reason="team_at_limit"}', values: 5x20}
    alert_rule_test:
      - {eval_time: 20m, alertname: PlenumTeamStarved, exp_alerts: []}

  - name: the first rejections count, and later ones, summed over replicas
    interval: 1m
    input_series:
      - {series: 'up{job="plenum", instance="a"}', values: 1x60}
      - {series: 'up{job="plenum", instance="b"}', values: 1x60}
      - {series: 'plenum_tasks_rejected_total{job="plenum", instance="a", team="team_a", pool="shared", executor="Local", reason="pool_forbidden"}', values: _x20 1x24 5x15}
      - {series: 'plenum_tasks_rejected_total{job="plenum", instance="b", team="team_a", pool="shared", executor="Local", reason="pool_forbidden"}', values: _x20 2x40}
    alert_rule_test:
      - {eval_time: 19m, alertname: PlenumTasksRejected, exp_alerts: []}
      - eval_time: 20m
        alertname: PlenumTasksRejected
        exp_alerts:
          - exp_labels: {job: plenum, severity: warning, team: team_a, reason: pool_forbidden}
            exp_annotations:
              summary: "Work of team_a was rejected as pool_forbidden: about 3 in 15 minutes."
              runbook_url: docs/alerts.md#plenumtasksrejected
      - {eval_time: 36m, alertname: PlenumTasksRejected, exp_alerts: []}
      - eval_time: 46m
        alertname: PlenumTasksRejected
        exp_alerts:
          - exp_labels: {job: plenum, severity: warning, team: team_a, reason: pool_forbidden}
            exp_annotations:
              summary: "Work of team_a was rejected as pool_forbidden: about 4 in 15 minutes."
              runbook_url: docs/alerts.md#plenumtasksrejected

  - name: a failed scrape does not make old rejections new
    interval: 1m
    input_series:
      - {series: 'up{job="plenum", instance="a"}', values: 1x19 0 1x20}
      - {series: 'plenum_tasks_rejected_total{job="plenum", instance="a", team="team_a", pool="shared", executor="Local", reason="pool_forbidden"}', values: 6x19 stale 6x20}
    alert_rule_test:
      - {eval_time: 35m, alertname: PlenumTasksRejected, exp_alerts: []}

  - name: the first lost tasks count, and later ones, summed over replicas
    interval: 1m
    input_series:
      - {series: 'up{job="plenum", instance="a"}', values: 1x60}
      - {series: 'up{job="plenum", instance="b"}', values: 1x60}
      - {series: 'plenum_tasks_finished_total{job="plenum", instance="a", team="team_a", pool="shared", executor="Local", state="failed", reason="worker_lost"}', values: _x20 1x24 5x15}
      - {series: 'plenum_tasks_finished_total{job="plenum", instance="b", team="team_a", pool="shared", executor="Local", state="failed", reason="worker_lost"}', values: _x20 2x40}
      - {series: 'plenum_tasks_finished_total{job="plenum", instance="a", team="team_a", pool="shared", executor="Local", state="failed", reason="task_failed"}', values: 0+5x60}
    alert_rule_test:
      - {eval_time: 19m, alertname: PlenumWorkerLost, exp_alerts: []}
      - eval_time: 20m
        alertname: PlenumWorkerLost
        exp_alerts:
          - exp_labels: {job: plenum, severity: warning, team: team_a, executor: Local}
            exp_annotations:
              summary: "Tasks of team_a lost their worker on Local: about 3 in 15 minutes."
              runbook_url: docs/alerts.md#plenumworkerlost
      - {eval_time: 36m, alertname: PlenumWorkerLost, exp_alerts: []}
      - eval_time: 46m
        alertname: PlenumWorkerLost
        exp_alerts:
          - exp_labels: {job: plenum, severity: warning, team: team_a, executor: Local}
            exp_annotations:
              summary: "Tasks of team_a lost their worker on Local: about 4 in 15 minutes."
              runbook_url: docs/alerts.md#plenumworkerlost

  - name: a failed scrape does not make old lost tasks new
    interval: 1m
    input_series:
      - {series: 'up{job="plenum", instance="a"}', values: 1x19 0 1x20}
      - {series: 'plenum_tasks_finished_total{job="plenum", instance="a", team="team_a", pool="shared", executor="Local", state="failed", reason="worker_lost"}', values: 6x19 stale 6x20}
    alert_rule_test:
      - {eval_time: 35m, alertname: PlenumWorkerLost, exp_alerts: []}

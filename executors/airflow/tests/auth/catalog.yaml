teams:
  - {name: team_a}
  - {name: team_b}
  - {name: only_in_plenum}
bundles:
  - {name: team_a_dags, team_name: team_a}
  - {name: team_b_dags, team_name: team_b}
  - {name: shared_dags}
dags:
  - {dag_id: a_etl, bundle_name: team_a_dags}
  - {dag_id: b_report, bundle_name: team_b_dags, tags: [for_a]}
  - {dag_id: b_private, bundle_name: team_b_dags}
  - {dag_id: housekeeping, bundle_name: shared_dags}
roles:
  - {name: Glance, scope: dag, permissions: [dag.airflow.dag.get]}
  - {name: Auditor, permissions: [Audit Logs.can_read, All Audit Logs.can_read]}

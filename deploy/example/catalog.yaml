# Who owns what. A task belongs to the team of its Dag's bundle.
teams:
  - {name: team_a, weight: 2} # Twice team_b's share of whatever both wait for.
  - {name: team_b}

bundles:
  - {name: team_a_dags, team_name: team_a}
  - {name: team_b_dags, team_name: team_b}
  - {name: shared_dags} # No team, so its Dags are global.

pools:
  - {name: warehouse, slots: 4, team_name: team_a} # No other team may use it.

dags:
  - {dag_id: etl, bundle_name: team_a_dags}
  - {dag_id: cleanup, bundle_name: shared_dags}

  # Both of these wait for an asset that team_a produces. Only the first opts in.
  - dag_id: report
    bundle_name: team_b_dags
    schedule: {name: orders, uri: "s3://lake/orders", allow_producer_teams: [team_a]}
  - dag_id: forecast
    bundle_name: team_b_dags
    schedule: {name: orders}

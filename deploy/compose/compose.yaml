# Plenum on one machine, with Postgres, NATS, workers, Prometheus and Grafana.
# docs/deployment.md has the steps. ./make-env writes the secrets into .env.
name: plenum

x-service: &service
  restart: unless-stopped
  security_opt: [no-new-privileges:true]
  logging: {driver: local}

x-plenum: &plenum
  <<: *service
  image: ${PLENUM_IMAGE:-plenum:local}
  pull_policy: never
  # It reaps the processes that tasks leave behind.
  init: true
  read_only: true
  cap_drop: [ALL]
  tmpfs: ["/tmp:exec,mode=1777"]

# Only a running Plenum can make a token. Each of these puts one into a volume of
# its own and exits, so that no worker sees the Admin token or another team's.
x-token: &token
  <<: *plenum
  restart: "no"
  entrypoint: [sh, /etc/plenum/keep-token]
  environment:
    PLENUM_URL: http://plenum:8480
    PLENUM_TOKEN: ${PLENUM_ADMIN_TOKEN:?run ./make-env}
  depends_on:
    plenum: {condition: service_healthy}

x-keep-token: &keep-token ./keep-token:/etc/plenum/keep-token:ro

x-worker: &worker
  <<: *plenum
  # SIGTERM drains a worker. Tasks that outlast this are killed.
  stop_grace_period: ${PLENUM_DRAIN_TIME:-1h}
  environment:
    HOME: /tmp
    PLENUM_URL: http://plenum:8480
    AIRFLOW__PLENUM__TOKEN_CMD: cat /run/plenum/token

services:
  postgres:
    <<: *service
    image: postgres:17-alpine
    environment:
      POSTGRES_USER: plenum
      POSTGRES_DB: plenum
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?run ./make-env}
    shm_size: 256m
    stop_grace_period: 1m
    volumes: [postgres:/var/lib/postgresql/data]
    networks: [database]
    healthcheck:
      # Over TCP, which stays closed while the database is first made.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, plenum]
      interval: 5s
      start_period: 1m

  nats:
    <<: *service
    image: nats:2.15.3-alpine
    command: [--config, /etc/nats/nats.conf]
    environment:
      NATS_PLENUM_PASSWORD: ${NATS_PLENUM_PASSWORD:?run ./make-env}
      NATS_SYSTEM_PASSWORD: ${NATS_SYSTEM_PASSWORD:?run ./make-env}
      NATS_CALLOUT_ISSUER: ${NATS_CALLOUT_ISSUER:?run ./make-env}
    cap_drop: [ALL]
    volumes:
      - ../nats/nats.conf:/etc/nats/nats.conf:ro
      - nats:/var/lib/nats
    ports: ["${PLENUM_BIND:-127.0.0.1}:4222:4222"]
    healthcheck:
      test: [CMD, nc, -z, 127.0.0.1, "4222"]
      interval: 5s
      start_period: 1m

  plenum:
    <<: *plenum
    command: [serve, --config, /etc/plenum/airflow.cfg, --apply, /etc/plenum/catalog.yaml]
    environment:
      # Everything that must last is in Postgres and NATS.
      AIRFLOW__PLENUM__DATA_DIR: /tmp/plenum
      AIRFLOW__PLENUM__DATABASE_URL: postgres://plenum:${POSTGRES_PASSWORD:?run ./make-env}@postgres:5432/plenum?sslmode=disable
      AIRFLOW__PLENUM__NATS_URL: nats://plenum:${NATS_PLENUM_PASSWORD:?run ./make-env}@nats:4222
      AIRFLOW__PLENUM__NATS_SYSTEM_URL: nats://plenum-system:${NATS_SYSTEM_PASSWORD:?run ./make-env}@nats:4222
      AIRFLOW__PLENUM__NATS_CALLOUT_SEED: ${AIRFLOW__PLENUM__NATS_CALLOUT_SEED:?run ./make-env}
      AIRFLOW__CORE__FERNET_KEY: ${FERNET_KEY:?run ./make-env}
      PLENUM_ADMIN_TOKEN: ${PLENUM_ADMIN_TOKEN:?run ./make-env}
    volumes: ["${PLENUM_CONFIG_DIR:-../example}:/etc/plenum:ro"]
    networks: [default, database, monitoring]
    ports: ["${PLENUM_BIND:-127.0.0.1}:8480:8480"]
    depends_on:
      postgres: {condition: service_healthy}
      nats: {condition: service_healthy}
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8480/readyz"]
      interval: 5s
      start_period: 5m

  # A token, a worker and a volume for each executor in airflow.cfg.
  token-global:
    <<: *token
    command: [compose-global, --worker]
    volumes: [*keep-token, token-global:/var/lib/plenum]
  worker-global:
    <<: *worker
    command: [worker]
    volumes: [token-global:/run/plenum:ro]
    depends_on:
      token-global: {condition: service_completed_successfully}

  token-team-a:
    <<: *token
    command: [compose-team-a, --worker, --team-name, team_a]
    volumes: [*keep-token, token-team-a:/var/lib/plenum]
  worker-team-a:
    <<: *worker
    command: [worker, --team-name, team_a]
    volumes: [token-team-a:/run/plenum:ro]
    depends_on:
      token-team-a: {condition: service_completed_successfully}

  token-team-b:
    <<: *token
    command: [compose-team-b, --worker, --team-name, team_b]
    volumes: [*keep-token, token-team-b:/var/lib/plenum]
  worker-team-b:
    <<: *worker
    command: [worker, --team-name, team_b]
    volumes: [token-team-b:/run/plenum:ro]
    depends_on:
      token-team-b: {condition: service_completed_successfully}

  token-metrics:
    <<: *token
    command: [compose-metrics, --metrics]
    volumes: [*keep-token, token-metrics:/var/lib/plenum]

  prometheus:
    <<: *service
    image: prom/prometheus:v3.5.0
    command:
      - --config.file=/etc/prometheus/prometheus.yaml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=30d
      - --web.listen-address=:9090
    cap_drop: [ALL]
    # The group that may read the token.
    group_add: ["10001"]
    volumes:
      - ./prometheus.yaml:/etc/prometheus/prometheus.yaml:ro
      - ../prometheus/alerts.yaml:/etc/prometheus/alerts.yaml:ro
      - token-metrics:/run/plenum:ro
      - prometheus:/prometheus
    networks: [monitoring]
    # It has no sign-in, so PLENUM_BIND does not open it.
    ports: ["127.0.0.1:9090:9090"]
    depends_on:
      token-metrics: {condition: service_completed_successfully}

  grafana:
    <<: *service
    image: grafana/grafana:12.1.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?run ./make-env}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/plenum.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    cap_drop: [ALL]
    volumes:
      - ./grafana/datasource.yaml:/etc/grafana/provisioning/datasources/plenum.yaml:ro
      - ./grafana/dashboards.yaml:/etc/grafana/provisioning/dashboards/plenum.yaml:ro
      - ../grafana:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    networks: [monitoring]
    ports: ["${PLENUM_BIND:-127.0.0.1}:3000:3000"]

# Tasks run on the default network, which has neither Postgres nor Prometheus.
networks:
  database: {internal: true}
  monitoring:

volumes:
  postgres:
  nats:
  prometheus:
  grafana:
  token-global:
  token-team-a:
  token-team-b:
  token-metrics:

global:
  scrape_interval: 15s
  evaluation_interval: 15s

# To be told of alerts, name your Alertmanager under `alerting`.
rule_files: [/etc/prometheus/alerts.yaml]

scrape_configs:
  - job_name: plenum
    authorization:
      credentials_file: /run/plenum/token
    static_configs:
      - targets: ["plenum:8480"]

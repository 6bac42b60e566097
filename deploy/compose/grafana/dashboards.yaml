apiVersion: 1
providers:
  - name: plenum
    type: file
    options:
      path: /etc/grafana/dashboards

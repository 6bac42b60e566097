{{- if .Values.monitoring.enabled }}
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: {{ include "plenum.name" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- merge (include "plenum.labels" . | fromYaml) .Values.monitoring.labels | toYaml | nindent 4 }}
spec:
  selector:
    matchLabels: {{- include "plenum.serverSelector" . | nindent 6 }}
  podMetricsEndpoints:
    - port: api
      path: /metrics
      scheme: {{ include "plenum.scheme" . }}
      interval: {{ quote .Values.monitoring.interval }}
      authorization:
        credentials: {name: {{ include "plenum.metricsSecret" . | quote }}, key: token}
      {{- if .Values.tls.secretName }}
      tlsConfig:
        serverName: {{ include "plenum.host" . }}
        {{- with .Values.tls.caSecretName }}
        ca:
          secret: {name: {{ quote . }}, key: ca.crt}
        {{- end }}
      {{- end }}
      relabelings:
        - {action: replace, targetLabel: job, replacement: {{ include "plenum.job" . }}}
---
{{- $rules := .Files.Get "files/alerts.yaml"
  | replace (quote "plenum") (include "plenum.job" . | quote)
  | replace "runbook_url: docs/alerts.md" (printf "runbook_url: %s" .Values.monitoring.runbookURL)
  | fromYaml }}
{{- /* Alertmanager's routes go by the namespace, which the rules' aggregations drop. */}}
{{- range $rules.groups }}
{{- range .rules }}
{{- $_ := set .labels "namespace" $.Release.Namespace }}
{{- end }}
{{- end }}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: {{ include "plenum.name" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- merge (include "plenum.labels" . | fromYaml) .Values.monitoring.labels | toYaml | nindent 4 }}
spec: {{- toYaml $rules | nindent 2 }}
{{- end }}

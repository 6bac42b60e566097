{{- if .Values.dashboard.enabled }}
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "plenum.name" . }}-dashboard
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- merge (include "plenum.labels" . | fromYaml) .Values.dashboard.labels | toYaml | nindent 4 }}
data:
  plenum.json: {{ .Files.Get "files/dashboard.json" | toJson }}
{{- end }}

apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "plenum.name" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "plenum.labels" . | nindent 4 }}
data:
  airflow.cfg: {{ toJson .Values.config }}
  catalog.yaml: {{ toJson .Values.catalog }}

apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ include "plenum.name" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "plenum.labels" . | nindent 4 }}
automountServiceAccountToken: false

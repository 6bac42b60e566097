apiVersion: v1
kind: Service
metadata:
  name: {{ include "plenum.name" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "plenum.labels" . | nindent 4 }}
  {{- with .Values.service.annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  type: {{ .Values.service.type }}
  selector: {{- include "plenum.serverSelector" . | nindent 4 }}
  ports:
    - name: api
      port: {{ int .Values.service.port }}
      targetPort: api
      appProtocol: {{ include "plenum.scheme" . }}

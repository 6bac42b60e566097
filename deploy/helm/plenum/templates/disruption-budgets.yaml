{{- $server := dict "selector" (include "plenum.serverSelector" . | fromYaml) "maxUnavailable" .Values.server.maxUnavailable }}
{{- range $name, $pods := set (include "plenum.workers" . | fromYaml) (include "plenum.name" .) $server }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: {{ $name }}
  namespace: {{ $.Release.Namespace | quote }}
  labels: {{- include "plenum.labels" $ | nindent 4 }}
spec:
  maxUnavailable: {{ toJson $pods.maxUnavailable }}
  # While Postgres is down no replica is ready, which must not hold up a node's drain.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {{- toYaml $pods.selector | nindent 6 }}
{{- end }}

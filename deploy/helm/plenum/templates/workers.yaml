{{- range $name, $worker := include "plenum.workers" . | fromYaml }}
{{- $pod := list $ $worker }}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ $name }}
  namespace: {{ $.Release.Namespace | quote }}
  labels: {{- include "plenum.labels" $ | nindent 4 }}
spec:
  replicas: {{ int $worker.replicas }}
  # A worker has no port to probe, and exits if it is refused. So a new one has to
  # stay up for a while before an old one is drained.
  minReadySeconds: 15
  strategy:
    rollingUpdate: {maxSurge: 25%, maxUnavailable: 0}
  selector:
    matchLabels: {{- toYaml $worker.selector | nindent 6 }}
  template:
    metadata:
      labels: {{- merge (dict) $worker.selector $worker.podLabels | toYaml | nindent 8 }}
      {{- with $worker.podAnnotations }}
      annotations: {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      {{- include "plenum.pod" $pod | nindent 6 }}
      terminationGracePeriodSeconds: {{ int $worker.terminationGracePeriodSeconds }}
      # The pod's pause process then reaps what tasks leave behind, whatever the image.
      shareProcessNamespace: true
      securityContext:
        runAsNonRoot: {{ not $worker.runAs }}
        runAsUser: {{ if $worker.runAs }}0{{ else }}{{ int $worker.runAsUser }}{{ end }}
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: worker
          {{- include "plenum.container" $pod | nindent 10 }}
          command: {{ toJson $worker.command }}
          args:
            - --concurrency={{ int $worker.concurrency }}
            {{- with $worker.team }}
            - --team-name={{ . }}
            {{- end }}
            {{- with $worker.executor }}
            - {{ printf "--executor=%s" . | quote }}
            {{- end }}
            {{- with $worker.runAs }}
            - {{ printf "--run-as=%s" . | quote }}
            {{- end }}
          env:
            - name: PLENUM_TOKEN
              valueFrom:
                secretKeyRef: {name: {{ quote $worker.tokenSecret }}, key: token}
            {{- include "plenum.env" $pod | nindent 12 }}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: {{ $worker.readOnlyRootFilesystem }}
            capabilities:
              drop: [ALL]
              {{- if $worker.runAs }}
              # To start another user's processes, give them their output, and stop them.
              add: [SETUID, SETGID, CHOWN, KILL]
              {{- end }}
          volumeMounts:
            {{- include "plenum.volumeMounts" $pod | nindent 12 }}
      volumes:
        {{- include "plenum.volumes" $pod | nindent 8 }}
{{- end }}

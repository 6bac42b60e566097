{{- $server := .Values.server }}
{{- $pod := list . $server }}
{{- $secret := required "set existingSecret: values.yaml lists its keys" .Values.existingSecret }}
{{- $keys := dict
  "AIRFLOW__PLENUM__DATABASE_URL" "database-url"
  "AIRFLOW__PLENUM__NATS_URL" "nats-url"
  "AIRFLOW__CORE__FERNET_KEY" "fernet-key"
  "PLENUM_ADMIN_TOKEN" "admin-token" }}
{{- if .Values.nats.callout }}
{{- $_ := set $keys "AIRFLOW__PLENUM__NATS_SYSTEM_URL" "nats-system-url" }}
{{- $_ = set $keys "AIRFLOW__PLENUM__NATS_CALLOUT_SEED" "nats-callout-seed" }}
{{- end }}
{{- $scheme := include "plenum.scheme" . | upper }}
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ include "plenum.name" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "plenum.labels" . | nindent 4 }}
spec:
  replicas: {{ int $server.replicas }}
  strategy:
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  selector:
    matchLabels: {{- include "plenum.serverSelector" . | nindent 6 }}
  template:
    metadata:
      labels: {{- merge (include "plenum.serverSelector" . | fromYaml) $server.podLabels | toYaml | nindent 8 }}
      annotations:
        # A replica reads its files once, so a change to them must replace it.
        checksum/config: {{ list .Values.config .Values.catalog | toJson | sha256sum | quote }}
        {{- with $server.podAnnotations }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
    spec:
      {{- include "plenum.pod" $pod | nindent 6 }}
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        {{- range list "kubernetes.io/hostname" "topology.kubernetes.io/zone" }}
        - topologyKey: {{ . }}
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {{- include "plenum.serverSelector" $ | nindent 14 }}
        {{- end }}
      containers:
        - name: plenum
          {{- include "plenum.container" $pod | nindent 10 }}
          command: [plenum, serve]
          args:
            - --config=/etc/plenum/config/airflow.cfg
            - --apply=/etc/plenum/config/catalog.yaml
            - --listen=:8480
            # Everything that must last is in Postgres and NATS.
            - --data-dir=/tmp/plenum
          env:
            {{- range $name, $key := $keys }}
            - name: {{ $name }}
              valueFrom:
                secretKeyRef: {name: {{ quote $secret }}, key: {{ $key }}}
            {{- end }}
            {{- if .Values.tls.secretName }}
            - {name: AIRFLOW__PLENUM__TLS_CERT_FILE, value: /etc/plenum/tls/tls.crt}
            - {name: AIRFLOW__PLENUM__TLS_KEY_FILE, value: /etc/plenum/tls/tls.key}
            {{- end }}
            {{- include "plenum.env" $pod | nindent 12 }}
          ports:
            - {name: api, containerPort: 8480}
          # A replica answers only once the database is migrated, which may take long.
          startupProbe:
            httpGet: {path: /healthz, port: api, scheme: {{ $scheme }}}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 300
          # Not /readyz: a restart does nothing for an outage of Postgres or NATS.
          livenessProbe:
            httpGet: {path: /healthz, port: api, scheme: {{ $scheme }}}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: api, scheme: {{ $scheme }}}
            periodSeconds: 5
            timeoutSeconds: 3
          lifecycle:
            # SIGTERM stops a replica at once, so first let it leave the Service.
            preStop:
              sleep: {seconds: 5}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/plenum/config, readOnly: true}
            {{- if .Values.tls.secretName }}
            - {name: tls, mountPath: /etc/plenum/tls, readOnly: true}
            {{- end }}
            {{- include "plenum.volumeMounts" $pod | nindent 12 }}
      volumes:
        - name: config
          configMap: {name: {{ include "plenum.name" . }}}
        {{- with .Values.tls.secretName }}
        - name: tls
          secret: {secretName: {{ quote . }}}
        {{- end }}
        {{- include "plenum.volumes" $pod | nindent 8 }}

{{/* What the pods of servers and workers have in common. Each takes (list $ settings). */}}

{{- define "plenum.pod" -}}
{{- $root := first . }}
{{- $pod := last . -}}
serviceAccountName: {{ $pod.serviceAccountName | default (include "plenum.name" $root) | quote }}
enableServiceLinks: false
{{- with $root.Values.imagePullSecrets }}
imagePullSecrets: {{- toYaml . | nindent 2 }}
{{- end }}
{{- range $key := list "priorityClassName" "nodeSelector" "tolerations" "affinity" }}
{{- if get $pod $key }}
{{ pick $pod $key | toYaml }}
{{- end }}
{{- end }}
{{- end }}

{{- define "plenum.container" -}}
{{- $root := first . }}
{{- $pod := last . -}}
image: {{ $pod.image | default (include "plenum.image" $root) | quote }}
imagePullPolicy: {{ $root.Values.imagePullPolicy }}
resources: {{- toYaml $pod.resources | nindent 2 }}
{{- with $pod.envFrom }}
envFrom: {{- toYaml . | nindent 2 }}
{{- end }}
{{- end }}

{{- define "plenum.env" -}}
{{- $root := first . -}}
- {name: PLENUM_URL, value: {{ include "plenum.url" $root | quote }}}
- {name: AIRFLOW__PLENUM__LOG_FORMAT, value: {{ $root.Values.logFormat }}}
{{- if $root.Values.tls.caSecretName }}
- {name: AIRFLOW__PLENUM__TLS_CA_FILE, value: /etc/plenum/ca/ca.crt}
{{- end }}
{{- with (last .).env }}
{{ toYaml . }}
{{- end }}
{{- end }}

{{- define "plenum.volumeMounts" -}}
- {name: tmp, mountPath: /tmp}
{{- if (first .).Values.tls.caSecretName }}
- {name: ca, mountPath: /etc/plenum/ca, readOnly: true}
{{- end }}
{{- with (last .).volumeMounts }}
{{ toYaml . }}
{{- end }}
{{- end }}

{{- define "plenum.volumes" -}}
- {name: tmp, emptyDir: {}}
{{- with (first .).Values.tls.caSecretName }}
- name: ca
  secret:
    secretName: {{ quote . }}
    items: [{key: ca.crt, path: ca.crt}]
{{- end }}
{{- with (last .).volumes }}
{{ toYaml . }}
{{- end }}
{{- end }}

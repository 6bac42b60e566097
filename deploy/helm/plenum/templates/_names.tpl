{{- define "plenum.name" -}}
{{ ternary .Release.Name (printf "%s-plenum" .Release.Name) (contains "plenum" .Release.Name) }}
{{- end }}

{{- define "plenum.host" -}}
{{ include "plenum.name" . }}.{{ .Release.Namespace }}.svc
{{- end }}

{{- define "plenum.scheme" -}}
{{ if .Values.tls.secretName }}https{{ else }}http{{ end }}
{{- end }}

{{- define "plenum.url" -}}
{{ include "plenum.scheme" . }}://{{ include "plenum.host" . }}:{{ .Values.service.port }}
{{- end }}

{{- define "plenum.image" -}}
{{ required "set image: build it with `make image`, and push it to your registry" .Values.image }}
{{- end }}

{{/* It tells this release's series from another's in the same Prometheus. */}}
{{- define "plenum.job" -}}
{{ .Release.Namespace }}/{{ include "plenum.name" . }}
{{- end }}

{{- define "plenum.metricsSecret" -}}
{{ .Values.monitoring.tokenSecret | default (printf "%s-metrics" (include "plenum.name" .)) }}
{{- end }}

{{- define "plenum.release" -}}
app.kubernetes.io/name: plenum
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "plenum.labels" -}}
{{ include "plenum.release" . }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
helm.sh/chart: {{ printf "%s-%s" .Chart.Name .Chart.Version | replace "+" "_" }}
{{- end }}

{{- define "plenum.serverSelector" -}}
{{ include "plenum.release" . }}
app.kubernetes.io/component: server
{{- end }}

{{/* The workers as YAML, each with its defaults, its name and its selector. */}}
{{- define "plenum.workers" -}}
{{- $all := dict }}
{{- range $key, $given := .Values.workers }}
{{- $worker := mergeOverwrite (deepCopy $.Values.workerDefaults) $given }}
{{- $name := printf "%s-worker-%s" (include "plenum.name" $) $key }}
{{- $_ := set $worker "tokenSecret" ($worker.tokenSecret | default $name) }}
{{- $_ = set $worker "selector" (set (include "plenum.release" $ | fromYaml) "app.kubernetes.io/component" (printf "worker-%s" $key)) }}
{{- $_ = set $all $name $worker }}
{{- end }}
{{- toYaml $all }}
{{- end }}

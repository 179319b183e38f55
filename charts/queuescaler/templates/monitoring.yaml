{{- with .Values.monitoring }}
{{- if .serviceMonitor.enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  {{- include "queuescaler.metadataWith" (list $ .serviceMonitor.labels) | nindent 2 }}
spec:
  selector:
    matchLabels:
      {{- include "queuescaler.selectorLabels" $ | nindent 6 }}
  endpoints:
    - port: metrics
      interval: {{ .serviceMonitor.interval }}
      # A series' namespace is its scaler's, not the operator's.
      honorLabels: true
{{- end }}
{{- if .alerts.enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "queuescaler.metadataWith" (list $ .alerts.labels) | nindent 2 }}
spec:
  {{- /* The job is the Service's name, so each shard alerts on its own scalers. */}}
  {{- $job := printf "job=%q" (include "queuescaler.fullname" $) }}
  {{- $.Files.Get "files/alerts.yaml" | replace "job=\"queuescaler\"" $job | fromYaml | toYaml | nindent 2 }}
{{- end }}
{{- if .dashboard.enabled }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "queuescaler.metadataWith" (list $ .dashboard.labels) | nindent 2 }}
  {{- with .dashboard.annotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
data:
  queuescaler.json: {{ $.Files.Get "files/dashboard.json" | quote }}
{{- end }}
{{- end }}

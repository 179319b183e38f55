{{- /* A template, because Helm never upgrades what is in crds/. Its own annotations keep it from being deleted. */ -}}
{{- if .Values.crd.install }}
{{- $crd := .Files.Get "files/crd.yaml" | fromYaml }}
{{- $_ := set $crd.metadata "labels" (include "queuescaler.labels" . | fromYaml) }}
{{ toYaml $crd }}
{{- end }}

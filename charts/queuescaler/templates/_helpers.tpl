{{- define "queuescaler.name" -}}
{{- .Values.nameOverride | default .Chart.Name | trunc 63 | trimSuffix "-" -}}
{{- end -}}

{{- define "queuescaler.fullname" -}}
{{- $name := include "queuescaler.name" . -}}
{{- $usual := contains $name .Release.Name | ternary .Release.Name (printf "%s-%s" .Release.Name $name) -}}
{{- .Values.fullnameOverride | default $usual | trunc 63 | trimSuffix "-" -}}
{{- end -}}

{{/* For objects outside the release's namespace, where releases of the same name would collide. */}}
{{- define "queuescaler.qualifiedName" -}}
{{ include "queuescaler.fullname" . }}:{{ .Release.Namespace }}
{{- end -}}

{{- define "queuescaler.serviceAccount" -}}
{{- if .Values.serviceAccount.create -}}
{{ .Values.serviceAccount.name | default (include "queuescaler.fullname" .) }}
{{- else -}}
{{ required "serviceAccount.name is needed when serviceAccount.create is false" .Values.serviceAccount.name }}
{{- end -}}
{{- end -}}

{{- define "queuescaler.selectorLabels" -}}
app.kubernetes.io/name: {{ include "queuescaler.name" . | quote }}
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end -}}

{{/* Given the root and one object's own labels. Of two values for a key, the later in this list counts. */}}
{{- define "queuescaler.labelsWith" -}}
{{- $root := first . -}}
{{- $builtIn := dict "app.kubernetes.io/version" $root.Chart.AppVersion "app.kubernetes.io/managed-by" $root.Release.Service -}}
{{- $selector := include "queuescaler.selectorLabels" $root | fromYaml -}}
{{ mergeOverwrite $builtIn ($root.Values.commonLabels | default dict) $selector (last . | default dict) | toYaml }}
{{- end -}}

{{- define "queuescaler.labels" -}}
{{ include "queuescaler.labelsWith" (list . dict) }}
{{- end -}}

{{/* The selector's labels always win here, or the Deployment would not own its pods. */}}
{{- define "queuescaler.podLabels" -}}
{{ include "queuescaler.labelsWith" (list . (merge (include "queuescaler.selectorLabels" . | fromYaml) (.Values.podLabels | default dict))) }}
{{- end -}}

{{/* The name, namespace and labels of an object in the release's namespace, given the root and its own labels. */}}
{{- define "queuescaler.metadataWith" -}}
name: {{ include "queuescaler.fullname" (first .) }}
namespace: {{ (first .).Release.Namespace | quote }}
labels:
  {{- include "queuescaler.labelsWith" . | nindent 2 }}
{{- end -}}

{{- define "queuescaler.metadata" -}}
{{ include "queuescaler.metadataWith" (list . dict) }}
{{- end -}}

{{/* global.imageRegistry replaces the repository's own registry: a first part with a dot or a port, or localhost. */}}
{{- define "queuescaler.repository" -}}
{{- $registry := (.Values.global | default dict).imageRegistry | default "" | trimSuffix "/" -}}
{{- if $registry -}}
{{- $own := printf "^(%s|localhost|[^/]*[.:][^/]*)/" (regexQuoteMeta $registry) -}}
{{ $registry }}/{{ regexReplaceAll $own .Values.image.repository "" }}
{{- else -}}
{{ .Values.image.repository }}
{{- end -}}
{{- end -}}

{{/* A number in a values file is a float, which toJson writes as 20270101 and print as 2.0270101e+07. */}}
{{- define "queuescaler.tag" -}}
{{- $tag := .Values.image.tag -}}
{{ if or (kindIs "string" $tag) (kindIs "invalid" $tag) }}{{ $tag | default .Chart.AppVersion }}{{ else }}{{ toJson $tag }}{{ end }}
{{- end -}}

{{- define "queuescaler.image" -}}
{{ include "queuescaler.repository" . }}{{ with .Values.image.digest }}@{{ . }}{{ else }}:{{ include "queuescaler.tag" . }}{{ end }}
{{- end -}}

{{/* Charts differ on whether a global pull secret is a name or an object that has one. */}}
{{- define "queuescaler.imagePullSecrets" -}}
{{- $secrets := .Values.imagePullSecrets | default list -}}
{{- range (.Values.global | default dict).imagePullSecrets -}}
{{- $secrets = append $secrets (kindIs "string" . | ternary (dict "name" .) .) -}}
{{- end -}}
{{ with $secrets }}{{ dict "imagePullSecrets" (uniq .) | toYaml }}{{ end }}
{{- end -}}

{{/*
The kubelet takes only the user from the image's USER, and the runtime then falls back to group 0. The default is on
the container, because containerd refuses a pod that names a group and no user. OpenShift assigns ids of its own.
*/}}
{{- define "queuescaler.securityContext" -}}
{{- $context := deepCopy (.Values.securityContext | default dict) -}}
{{- $chosen := or (hasKey $context "runAsGroup") (hasKey (.Values.podSecurityContext | default dict) "runAsGroup") -}}
{{- if not (or $chosen (.Capabilities.APIVersions.Has "security.openshift.io/v1")) -}}
{{- $_ := set $context "runAsGroup" 65532 -}}
{{- end -}}
{{ toYaml $context }}
{{- end -}}

{{- define "queuescaler.subjects" -}}
subjects:
  - kind: ServiceAccount
    name: {{ include "queuescaler.serviceAccount" . }}
    namespace: {{ .Release.Namespace | quote }}
{{- end -}}

{{/* All that the operator may do where there are scalers. */}}
{{- define "queuescaler.rules" -}}
rules:
  - apiGroups: [queuescaler.dev]
    resources: [queuescalers]
    verbs: [list, watch]
  - apiGroups: [queuescaler.dev]
    resources: [queuescalers/status]
    verbs: [patch]
  - apiGroups: [apps]
    resources: [deployments, statefulsets, replicasets]
    verbs: [list, watch]
  - apiGroups: [apps]
    resources: [deployments/scale, statefulsets/scale, replicasets/scale]
    verbs: [get, patch]
  {{- range .Values.rbac.scaleTargets }}
  - apiGroups: [{{ .apiGroup | quote }}]
    resources: [{{ printf "%s/scale" .resource | quote }}]
    verbs: [get, patch]
  {{- end }}
  # To leave alone a target that has an HPA.
  - apiGroups: [autoscaling]
    resources: [horizontalpodautoscalers]
    verbs: [list, watch]
  # To mark idle pods as the ones to remove, and pods under maintenance.
  - apiGroups: [""]
    resources: [pods]
    verbs: [list, watch, patch]
  - apiGroups: [""]
    resources: [events]
    verbs: [create]
  {{- if .Values.rbac.secrets.read }}
  - apiGroups: [""]
    resources: [secrets]
    {{- with .Values.rbac.secrets.names }}
    resourceNames: {{ toJson . }}
    {{- end }}
    verbs: [get]
  {{- end }}
  {{- if .Values.rbac.externalMetrics }}
  - apiGroups: [external.metrics.k8s.io]
    resources: ["*"]
    verbs: [list]
  {{- end }}
  {{- if .Values.rbac.maintenance.evict }}
  - apiGroups: [""]
    resources: [pods/eviction]
    verbs: [create]
  {{- end }}
  {{- if .Values.rbac.maintenance.jobs }}
  - apiGroups: [batch]
    resources: [cronjobs]
    verbs: [get]
  - apiGroups: [batch]
    resources: [jobs]
    verbs: [create, get, delete]
  {{- end }}
{{- end -}}

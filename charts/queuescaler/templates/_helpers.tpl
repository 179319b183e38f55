{{- define "queuescaler.fullname" -}}
{{- $name := contains .Chart.Name .Release.Name | ternary .Release.Name (printf "%s-%s" .Release.Name .Chart.Name) -}}
{{- .Values.fullnameOverride | default $name | trunc 63 | trimSuffix "-" -}}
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
app.kubernetes.io/name: {{ .Chart.Name }}
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end -}}

{{- define "queuescaler.labels" -}}
{{ include "queuescaler.selectorLabels" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end -}}

{{/* The name, namespace and labels of an object in the release's namespace. Labels come last, so more can follow. */}}
{{- define "queuescaler.metadata" -}}
name: {{ include "queuescaler.fullname" . }}
namespace: {{ .Release.Namespace | quote }}
labels:
  {{- include "queuescaler.labels" . | nindent 2 }}
{{- end -}}

{{- define "queuescaler.image" -}}
{{- with .Values.image -}}
{{ .repository }}{{ if .digest }}@{{ .digest }}{{ else }}:{{ .tag | default $.Chart.AppVersion }}{{ end }}
{{- end -}}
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

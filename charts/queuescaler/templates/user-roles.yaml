{{- if and .Values.rbac.create .Values.rbac.userRoles }}
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ include "queuescaler.qualifiedName" . }}:view
  labels:
    {{- include "queuescaler.labelsWith" (list . (dict "rbac.authorization.k8s.io/aggregate-to-view" "true")) | nindent 4 }}
rules:
  - apiGroups: [queuescaler.dev]
    resources: [queuescalers]
    verbs: [get, list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ include "queuescaler.qualifiedName" . }}:edit
  labels:
    {{- include "queuescaler.labelsWith" (list . (dict "rbac.authorization.k8s.io/aggregate-to-edit" "true")) | nindent 4 }}
rules:
  - apiGroups: [queuescaler.dev]
    resources: [queuescalers]
    verbs: [create, update, patch, delete, deletecollection]
{{- end }}

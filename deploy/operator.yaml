# Generated from the chart by `make generate`.
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: queuescaler
  namespace: "queuescaler"
  labels:
    app.kubernetes.io/instance: queuescaler
    app.kubernetes.io/name: queuescaler
    app.kubernetes.io/version: 0.1.0
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: "queuescaler"
      app.kubernetes.io/instance: "queuescaler"
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: queuescaler
  namespace: "queuescaler"
  labels:
    app.kubernetes.io/instance: queuescaler
    app.kubernetes.io/name: queuescaler
    app.kubernetes.io/version: 0.1.0
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: queuescaler:queuescaler
  labels:
    app.kubernetes.io/instance: queuescaler
    app.kubernetes.io/name: queuescaler
    app.kubernetes.io/version: 0.1.0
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
  - apiGroups: [""]
    resources: [secrets]
    verbs: [get]
  - apiGroups: [""]
    resources: [pods/eviction]
    verbs: [create]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: queuescaler:queuescaler:view
  labels:
    app.kubernetes.io/instance: queuescaler
    app.kubernetes.io/name: queuescaler
    app.kubernetes.io/version: 0.1.0
    rbac.authorization.k8s.io/aggregate-to-view: "true"
rules:
  - apiGroups: [queuescaler.dev]
    resources: [queuescalers]
    verbs: [get, list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: queuescaler:queuescaler:edit
  labels:
    app.kubernetes.io/instance: queuescaler
    app.kubernetes.io/name: queuescaler
    app.kubernetes.io/version: 0.1.0
    rbac.authorization.k8s.io/aggregate-to-edit: "true"
rules:
  - apiGroups: [queuescaler.dev]
    resources: [queuescalers]
    verbs: [create, update, patch, delete, deletecollection]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: queuescaler:queuescaler
  labels:
    app.kubernetes.io/instance: queuescaler
    app.kubernetes.io/name: queuescaler
    app.kubernetes.io/version: 0.1.0
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: queuescaler:queuescaler
subjects:
  - kind: ServiceAccount
    name: queuescaler
    namespace: "queuescaler"
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: queuescaler
  namespace: "queuescaler"
  labels:
    app.kubernetes.io/instance: queuescaler
    app.kubernetes.io/name: queuescaler
    app.kubernetes.io/version: 0.1.0
rules:
  # RBAC cannot limit create by name.
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    verbs: [create]
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    resourceNames: [queuescaler]
    verbs: [get, update]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: queuescaler
  namespace: "queuescaler"
  labels:
    app.kubernetes.io/instance: queuescaler
    app.kubernetes.io/name: queuescaler
    app.kubernetes.io/version: 0.1.0
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: queuescaler
subjects:
  - kind: ServiceAccount
    name: queuescaler
    namespace: "queuescaler"
---
apiVersion: v1
kind: Service
metadata:
  name: queuescaler
  namespace: "queuescaler"
  labels:
    app.kubernetes.io/instance: queuescaler
    app.kubernetes.io/name: queuescaler
    app.kubernetes.io/version: 0.1.0
spec:
  selector:
    app.kubernetes.io/name: "queuescaler"
    app.kubernetes.io/instance: "queuescaler"
  ports:
    - {name: metrics, port: 8080, targetPort: metrics}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: queuescaler
  namespace: "queuescaler"
  labels:
    app.kubernetes.io/instance: queuescaler
    app.kubernetes.io/name: queuescaler
    app.kubernetes.io/version: 0.1.0
spec:
  replicas: 2
  strategy:
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  selector:
    matchLabels:
      app.kubernetes.io/name: "queuescaler"
      app.kubernetes.io/instance: "queuescaler"
  template:
    metadata:
      labels:
        app.kubernetes.io/instance: queuescaler
        app.kubernetes.io/name: queuescaler
        app.kubernetes.io/version: 0.1.0
    spec:
      serviceAccountName: queuescaler
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: operator
          image: "queuescaler:0.1.0"
          imagePullPolicy: IfNotPresent
          args:
            - run
            - "--address=0.0.0.0"
            - --port=8080
            # Named for the release, so that old and new pods share it while an upgrade changes what is watched.
            - --lease-name=queuescaler
            - --log-format=json
            - --log-level=info
            - --write-budget=50
            - --deny-loopback
          env:
            - name: POD_NAME
              valueFrom: {fieldRef: {fieldPath: metadata.name}}
            - name: POD_NAMESPACE
              valueFrom: {fieldRef: {fieldPath: metadata.namespace}}
          ports:
            - name: metrics
              containerPort: 8080
          startupProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            limits:
              memory: 512Mi
            requests:
              cpu: 100m
              memory: 256Mi
          securityContext:
            allowPrivilegeEscalation: false
            capabilities:
              drop:
              - ALL
            readOnlyRootFilesystem: true
            runAsGroup: 65532
          terminationMessagePolicy: FallbackToLogsOnError
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: tmp
          emptyDir: {sizeLimit: 64Mi}
      affinity:
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
            - weight: 100
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                labelSelector:
                  matchLabels:
                    app.kubernetes.io/name: "queuescaler"
                    app.kubernetes.io/instance: "queuescaler"

# Shared with the other charts of an umbrella chart.
global:
  # Replaces the registry of image.repository, or comes before a repository that names none.
  imageRegistry: ""
  # Added to imagePullSecrets.
  imagePullSecrets: []

image:
  # Where you pushed the result of `make image`.
  repository: queuescaler
  # Empty means the chart's appVersion. Quote a tag such as "1.10", which as a number is 1.1.
  tag: ""
  # A sha256:... digest, used in place of the tag.
  digest: ""
  pullPolicy: IfNotPresent
imagePullSecrets: []

# One replica leads, and the others stand by.
replicas: 2

crd:
  # The CRD follows `helm upgrade` and outlives `helm uninstall`. Only one release in a cluster may install it.
  install: true

watch:
  # The namespaces whose scalers this release runs, with a Role in each. Empty means the whole cluster.
  namespaces: []
  # A label selector on scalers, such as shard=a.
  selector: ""

# What scalers may connect to.
sources:
  # Host names, *.suffix patterns or CIDR ranges. Empty allows any host but those below.
  allowedHosts: []
  # The operator's own pod.
  allowLoopback: false
  # Link-local addresses, where clouds serve instance credentials.
  allowLinkLocal: false
  # Namespaces whose scalers may use the operator's cloud identity. "*" means all.
  cloudIdentityNamespaces: []

rbac:
  create: true
  # Let the built-in admin and edit roles manage scalers, and view read them. These are ClusterRoles.
  userRoles: true
  secrets:
    # Read the Secrets that scalers name. The operator never lists them.
    read: true
    # If not empty, only Secrets with these names.
    names: []
  maintenance:
    # For the Evict action.
    evict: true
    # For the Job action. Whoever can create Jobs can act as any ServiceAccount of their namespace.
    jobs: false
  # Further kinds to scale, such as {apiGroup: argoproj.io, resource: rollouts}.
  scaleTargets: []
  # For the externalMetric source. Many adapters ignore namespaces, so any scaler can then read any of their metrics.
  externalMetrics: false

serviceAccount:
  create: true
  # Empty means the release's full name.
  name: ""
  annotations: {}

log:
  # text or json
  format: json
  level: info

# The most writes a second that the operator sends to the API server, on average. See docs/many-scalers.md.
writeBudget: 50

# Where /metrics, /healthz and /readyz are served. 0.0.0.0 means every address, of IPv6 too.
address: 0.0.0.0
port: 8080

# docs/many-scalers.md has the CPU and memory that each number of scalers takes. Raise these for more than a thousand.
resources:
  requests: {cpu: 100m, memory: 256Mi}
  # No CPU limit: throttling makes polls and Lease renewals late.
  limits: {memory: 512Mi}

podDisruptionBudget:
  enabled: true
  maxUnavailable: 1

monitoring:
  # serviceMonitor and alerts need the Prometheus Operator. Its selectors often ask for a `release` label.
  serviceMonitor:
    enabled: false
    interval: 15s
    labels: {}
  alerts:
    enabled: false
    labels: {}
  # A ConfigMap for Grafana's dashboard sidecar.
  dashboard:
    enabled: false
    labels: {grafana_dashboard: "1"}
    annotations: {}

# The operator runs as the image's user, 65532, and in group 65532 unless either context sets runAsGroup.
# On OpenShift it takes the ids that the cluster assigns.
podSecurityContext:
  runAsNonRoot: true
  seccompProfile: {type: RuntimeDefault}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}

# Replaces the chart's name in objects' names and in the Deployment's selector, which cannot change after the install.
nameOverride: ""
# The name of the objects, and of the Lease.
fullnameOverride: ""
# For every object. They win over built-in labels, except the two that select the pods.
commonLabels: {}
podAnnotations: {}
podLabels: {}
priorityClassName: ""
nodeSelector: {}
tolerations: []
# Empty prefers one replica for each node.
affinity: {}
topologySpreadConstraints: []
extraArgs: []
extraEnv: []
extraVolumes: []
extraVolumeMounts: []

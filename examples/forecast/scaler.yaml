# For trace.csv beside it, which is made up: a few jobs a minute, and some hundreds more on every hour.
apiVersion: queuescaler.dev/v1alpha1
kind: QueueScaler
metadata: {name: reports}
spec:
  scaleTargetRef: {name: reports}
  maxReplicas: 80
  queues:
    - redis: {url: "redis://redis:6379/0", stream: {key: reports, group: workers}}
  workload: {serviceTime: 10s, startupTime: 90s}
  forecast: {timeZone: Europe/Berlin}

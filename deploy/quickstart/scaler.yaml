apiVersion: queuescaler.dev/v1alpha1
kind: QueueScaler
metadata:
  name: thumbnails
spec:
  scaleTargetRef: {name: thumbnails}
  maxReplicas: 10
  pollInterval: 2s
  queues:
    - redis:
        url: redis://redis:6379/0
        stream: {key: thumbnails, group: workers}
  workload:
    serviceTime: 4s
    startupTime: 5s
  maxWait: 1m

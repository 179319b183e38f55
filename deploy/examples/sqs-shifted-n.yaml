# Batch work that starts its workers together once enough has gathered, or a job has waited half an hour.
apiVersion: queuescaler.dev/v1alpha1
kind: QueueScaler
metadata:
  name: transcode
spec:
  scaleTargetRef: {name: transcode}
  maxReplicas: 8
  queues:
    - sqs:
        url: https://sqs.eu-west-1.amazonaws.com/123456789012/transcode
        credentials:
          accessKeyIdSecretRef: {name: aws, key: id}
          secretAccessKeySecretRef: {name: aws, key: secret}
  workload: {serviceTime: 3m, startupTime: 4m}
  costs: {replicaPerHour: 3, waitingJobPerHour: 0.2, replicaStart: 0.1}
  policy: {type: ShiftedN}
  maxWait: 30m

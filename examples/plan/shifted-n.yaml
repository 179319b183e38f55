# The setting of Figure 4 in Saffer's journal paper, with jobs of 10 s and a start-up time.
apiVersion: queuescaler.dev/v1alpha1
kind: QueueScaler
metadata:
  name: transcoder
spec:
  scaleTargetRef: {name: transcoder}
  maxReplicas: 200
  workload: {serviceTime: 10s, startupTime: 30s}
  costs:
    replicaPerHour: 0.50
    standbyPerHour: 0.15
    waitingJobPerHour: 0.50
    replicaStart: 0.0008
    replicaStop: 0.0006
  policy:
    type: ShiftedN
    shiftedN: {alwaysOn: 50, upperReplicas: 200}

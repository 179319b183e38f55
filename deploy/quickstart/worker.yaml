apiVersion: apps/v1
kind: Deployment
metadata:
  name: thumbnails
spec:
  # No replicas here: applying this file again would undo the scaler's choice.
  selector:
    matchLabels: {app: thumbnails}
  template:
    metadata:
      labels: {app: thumbnails}
    spec:
      automountServiceAccountToken: false
      # Longer than the longest job.
      terminationGracePeriodSeconds: 60
      # As process 1, the worker would lose a SIGTERM that came before it had set its handler.
      shareProcessNamespace: true
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: worker
          image: localhost/queuescaler:quickstart
          imagePullPolicy: Never
          command: [python, /programs/worker.py]
          env:
            - {name: REDIS_URL, value: "redis://redis:6379/0"}
            - name: POD_NAME
              valueFrom: {fieldRef: {fieldPath: metadata.name}}
          resources:
            requests: {cpu: 10m, memory: 32Mi}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: programs, mountPath: /programs}
      volumes:
        - name: programs
          configMap: {name: programs}

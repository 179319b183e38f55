# A plain Prometheus rule file. The chart wraps it in a PrometheusRule, with the release's name as the job.
groups:
  - name: queuescaler-operator
    rules:
      - alert: QueueScalerNoLeader
        expr: absent(queuescaler_leader{job="queuescaler"} == 1)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No operator is leading, so no queue is being scaled.
          description: Check that the operator's pods run and are scraped, and read their logs for Lease errors.

      - alert: QueueScalerPollsLate
        expr: >-
          histogram_quantile(0.99,
          sum by (job, le) (rate(queuescaler_poll_lateness_seconds_bucket{job="queuescaler"}[5m]))) > 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: More than one poll in a hundred starts over a second late.
          description: Give the operator more CPU, lengthen pollInterval, or split the scalers into shards.

      - alert: QueueScalerShortOfCpu
        # An average, because a process at its limit goes in and out of the state.
        expr: max by (job) (avg_over_time(queuescaler_short_of_cpu{job="queuescaler"}[5m])) > 0.5
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The operator is short of CPU, so every scaler reacts late.
          description: Raise the chart's resources.requests.cpu and remove any CPU limit, or add a shard.

      - alert: QueueScalerWatchFailing
        expr: max by (job, resource) (queuescaler_watch_failing{job="queuescaler"}) == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The operator cannot watch {{ $labels.resource }}, so it does not see them change.
          description: Read the operator's log for the error. For 403 give it the right to list and watch them.

      - alert: QueueScalerApiErrors
        expr: >-
          sum by (job) (rate(queuescaler_api_requests_total{job="queuescaler", code!~"2..|404|409"}[5m]))
          / sum by (job) (rate(queuescaler_api_requests_total{job="queuescaler"}[5m])) > 0.1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Over a tenth of the operator's requests to Kubernetes fail.
          description: Look at queuescaler_api_requests_total by code. For 403 widen the chart's rbac values.

      - alert: QueueScalerSolvesFailing
        expr: sum by (job) (increase(queuescaler_solve_failures_total{job="queuescaler"}[15m])) > 2
        labels: {severity: warning}
        annotations:
          summary: Thresholds cannot be computed, so some scalers follow provisional ones.
          description: Read the operator's log for the cause, and raise its memory limit if the solver was killed.

  # Where Prometheus overrides honor_labels, namespace is the operator's and exported_namespace the scaler's.
  - name: queuescaler-scalers
    rules:
      - alert: QueueScalerSourceFailing
        expr: >-
          max by (namespace, exported_namespace, scaler)
          (queuescaler_condition{job="queuescaler", condition="SourceHealthy"}) == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: >-
            {{ or $labels.exported_namespace $labels.namespace }}/{{ $labels.scaler }} cannot read its queue, so its
            fleet does not follow it.
          description: Check the broker, the URL and the Secret. The SourceHealthy condition gives the cause.

      - alert: QueueScalerNotReady
        expr: >-
          max by (namespace, exported_namespace, scaler)
          (queuescaler_condition{job="queuescaler", condition="Ready"}) == 0
          unless max by (namespace, exported_namespace, scaler)
          (queuescaler_condition{job="queuescaler", condition="SourceHealthy"}) == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: >-
            {{ or $labels.exported_namespace $labels.namespace }}/{{ $labels.scaler }} is not scaling its target.
          description: Fix what its Ready condition names, such as a wrong spec, a missing target or a rival HPA.

      - alert: QueueScalerBacklogAtMaximum
        expr: >-
          (sum by (namespace, exported_namespace, scaler) (queuescaler_waiting_jobs{job="queuescaler"}) > 0
          or sum by (namespace, exported_namespace, scaler) (queuescaler_unfinished_jobs{job="queuescaler"})
          > max by (namespace, exported_namespace, scaler) (queuescaler_max_replicas{job="queuescaler"})
          * max by (namespace, exported_namespace, scaler) (queuescaler_concurrency{job="queuescaler"}))
          and max by (namespace, exported_namespace, scaler) (queuescaler_desired_replicas{job="queuescaler"})
          >= max by (namespace, exported_namespace, scaler) (queuescaler_max_replicas{job="queuescaler"})
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: >-
            {{ or $labels.exported_namespace $labels.namespace }}/{{ $labels.scaler }} has been at maxReplicas with jobs
            waiting for 30 minutes.
          description: Raise maxReplicas, or find out why jobs have become slower or more frequent.

      - alert: QueueScalerWaitAboveObjective
        expr: >-
          max by (namespace, exported_namespace, scaler) (queuescaler_observed_wait_seconds{job="queuescaler"})
          > max by (namespace, exported_namespace, scaler) (queuescaler_objective_wait_seconds{job="queuescaler"})
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: >-
            Even the mean wait of {{ or $labels.exported_namespace $labels.namespace }}/{{ $labels.scaler }} is longer
            than its objective.
          description: Raise maxReplicas if the fleet is full, and minReplicas if bursts come faster than pods start.

      - alert: QueueScalerWaitAbovePrediction
        expr: >-
          max by (namespace, exported_namespace, scaler) (queuescaler_observed_wait_seconds{job="queuescaler"})
          > 3 * max by (namespace, exported_namespace, scaler)
          (queuescaler_predicted_wait_seconds{job="queuescaler"}) + 30
        for: 30m
        labels: {severity: info}
        annotations:
          summary: >-
            Jobs of {{ or $labels.exported_namespace $labels.namespace }}/{{ $labels.scaler }} wait far longer than
            predicted.
          description: Compare status.estimates with the real workers, and correct workload or give the source counters.

      - alert: QueueScalerWorkersTakeNothing
        expr: >-
          max by (namespace, exported_namespace, scaler)
          (queuescaler_conclusion{job="queuescaler", conclusion="WorkersTakeNothing"}) == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: >-
            Jobs of {{ or $labels.exported_namespace $labels.namespace }}/{{ $labels.scaler }} wait, and its ready
            workers take none.
          description: Read the workers' logs, and look for a hung process, a lost connection or a wrong queue name.

      - alert: QueueScalerReplicasDoNotHelp
        expr: >-
          max by (namespace, exported_namespace, scaler)
          (queuescaler_conclusion{job="queuescaler", conclusion="ReplicasDoNotHelp"}) == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: >-
            More replicas of {{ or $labels.exported_namespace $labels.namespace }}/{{ $labels.scaler }} finish no more
            jobs, so its fleet is held.
          description: Look for what the workers share, such as a database, a rate limit, or too few partitions or groups.

      - alert: QueueScalerPodsStalled
        expr: >-
          max by (namespace, exported_namespace, scaler)
          (queuescaler_condition{job="queuescaler", condition="PodsStalled"}) == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: >-
            Replicas that {{ or $labels.exported_namespace $labels.namespace }}/{{ $labels.scaler }} ordered are not
            becoming ready.
          description: Describe the pods, and look for a full cluster, a quota, a failed image pull or a crash.

      - alert: QueueScalerReplicasOverwritten
        expr: >-
          max by (namespace, exported_namespace, scaler)
          (queuescaler_condition{job="queuescaler", condition="ReplicasOverwritten"}) == 1
        # The condition lingers for 10 minutes, and one `kubectl scale` is no tug of war.
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: >-
            Something else keeps setting the replicas of the target of
            {{ or $labels.exported_namespace $labels.namespace }}/{{ $labels.scaler }}.
          description: Remove replicas from the target's manifest. The ReplicasOverwritten condition names the writer.

      - alert: QueueScalerGoalUnreachable
        expr: >-
          max by (namespace, exported_namespace, scaler)
          (queuescaler_condition{job="queuescaler", condition="GoalUnreachable"}) == 1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: >-
            No fleet within the bounds of {{ or $labels.exported_namespace $labels.namespace }}/{{ $labels.scaler }}
            meets its goal.
          description: Raise maxReplicas or loosen the objective. `queuescaler plan` shows what is within reach.

      - alert: QueueScalerMaintenanceIncomplete
        expr: >-
          max by (namespace, exported_namespace, scaler)
          (queuescaler_condition{job="queuescaler", condition="MaintenanceIncomplete"}) == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: >-
            Maintenance of {{ or $labels.exported_namespace $labels.namespace }}/{{ $labels.scaler }} failed or left
            pods unvisited.
          description: Read status.maintenance, then fix the action, lengthen the window or raise extraWait.

      - alert: QueueScalerBlockDisabled
        expr: >-
          max by (namespace, exported_namespace, scaler)
          (queuescaler_condition{job="queuescaler", condition="BlockDisabled"}) == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: >-
            {{ or $labels.exported_namespace $labels.namespace }}/{{ $labels.scaler }} scales without a faulty block of
            its spec.
          description: Fix the field that the BlockDisabled condition names.

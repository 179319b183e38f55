# For `promtool test rules`. Samples are a minute apart. Each alert is checked while quiet and while firing.
rule_files: [../../charts/queuescaler/files/alerts.yaml]
tests:
  - name: a takeover is quiet, and standbys with no leader are not
    interval: 1m
    input_series:
      - series: queuescaler_leader{job="queuescaler", instance="a"}
        values: 1x4 0x20
      - series: queuescaler_leader{job="queuescaler", instance="b"}
        values: 0x5 1x4 0x15
    alert_rule_test:
      - {alertname: QueueScalerNoLeader, eval_time: 10m}
      - alertname: QueueScalerNoLeader
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: No operator is leading, so no queue is being scaled.
              description: Check that the operator's pods run and are scraped, and read their logs for Lease errors.
  - name: an operator that is not scraped at all has no leader
    interval: 1m
    input_series:
      - series: queuescaler_leader{job="queuescaler"}
        values: 1x4 stale
    alert_rule_test:
      - {alertname: QueueScalerNoLeader, eval_time: 4m}
      - alertname: QueueScalerNoLeader
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: No operator is leading, so no queue is being scaled.
              description: Check that the operator's pods run and are scraped, and read their logs for Lease errors.
  - name: late polls fire, and punctual ones do not
    interval: 1m
    input_series:
      - series: queuescaler_poll_lateness_seconds_bucket{job="queuescaler", le="0.1"}
        values: 0+100x30 3090+90x30
      - series: queuescaler_poll_lateness_seconds_bucket{job="queuescaler", le="5"}
        values: 0+100x61
      - series: queuescaler_poll_lateness_seconds_bucket{job="queuescaler", le="+Inf"}
        values: 0+100x61
    alert_rule_test:
      - {alertname: QueueScalerPollsLate, eval_time: 30m}
      - alertname: QueueScalerPollsLate
        eval_time: 55m
        exp_alerts:
          - exp_labels: {severity: warning, job: queuescaler}
            exp_annotations:
              summary: More than one poll in a hundred starts over a second late.
              description: Give the operator more CPU, lengthen pollInterval, or split the scalers into shards.
  - name: a leader that is mostly short of CPU fires beside an idle standby, and a short spell does not
    interval: 1m
    input_series:
      - series: queuescaler_short_of_cpu{job="queuescaler", instance="leader"}
        values: 0x4 1x4 0x9 1x3 0 1x3 0 1x3 0 1x3 0
      - series: queuescaler_short_of_cpu{job="queuescaler", instance="standby"}
        values: 0x40
    alert_rule_test:
      - {alertname: QueueScalerShortOfCpu, eval_time: 10m}
      - {alertname: QueueScalerShortOfCpu, eval_time: 18m}
      - alertname: QueueScalerShortOfCpu
        eval_time: 39m
        exp_alerts:
          - exp_labels: {severity: warning, job: queuescaler}
            exp_annotations:
              summary: The operator is short of CPU, so every scaler reacts late.
              description: Raise the chart's resources.requests.cpu and remove any CPU limit, or add a shard.
  - name: a watch that keeps failing fires, and one that recovers does not
    interval: 1m
    input_series:
      - series: queuescaler_watch_failing{job="queuescaler", resource="pods"}
        values: 1x20
      - series: queuescaler_watch_failing{job="queuescaler", resource="deployments"}
        values: 1x2 0x20
    alert_rule_test:
      - {alertname: QueueScalerWatchFailing, eval_time: 4m}
      - alertname: QueueScalerWatchFailing
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, job: queuescaler, resource: pods}
            exp_annotations:
              summary: The operator cannot watch pods, so it does not see them change.
              description: Read the operator's log for the error. For 403 give it the right to list and watch them.
  - name: conflicts are no errors, and refusals are
    interval: 1m
    input_series:
      - series: queuescaler_api_requests_total{job="queuescaler", code="200"}
        values: 0+10x60
      - series: queuescaler_api_requests_total{job="queuescaler", code="409"}
        values: 0+10x60
      - series: queuescaler_api_requests_total{job="queuescaler", code="403"}
        values: 0x20 10+10x40
    alert_rule_test:
      - {alertname: QueueScalerApiErrors, eval_time: 20m}
      - alertname: QueueScalerApiErrors
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning, job: queuescaler}
            exp_annotations:
              summary: Over a tenth of the operator's requests to Kubernetes fail.
              description: Look at queuescaler_api_requests_total by code. For 403 widen the chart's rbac values.
  - name: one failed solve is quiet, and repeated ones are not
    interval: 1m
    input_series:
      - series: queuescaler_solve_failures_total{job="queuescaler"}
        values: 0x5 1x20 2+1x20
    alert_rule_test:
      - {alertname: QueueScalerSolvesFailing, eval_time: 20m}
      - alertname: QueueScalerSolvesFailing
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning, job: queuescaler}
            exp_annotations:
              summary: Thresholds cannot be computed, so some scalers follow provisional ones.
              description: Read the operator's log for the cause, and raise its memory limit if the solver was killed.
  - name: a lasting failure to read fires, and a brief one does not
    interval: 1m
    input_series:
      - series: queuescaler_condition{job="queuescaler", namespace="shop", scaler="bad", condition="SourceHealthy"}
        values: 0x20
      - series: queuescaler_condition{job="queuescaler", namespace="shop", scaler="brief", condition="SourceHealthy"}
        values: 1x3 0x2 1x20
    alert_rule_test:
      - {alertname: QueueScalerSourceFailing, eval_time: 4m}
      - alertname: QueueScalerSourceFailing
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: critical, namespace: shop, scaler: bad}
            exp_annotations:
              summary: shop/bad cannot read its queue, so its fleet does not follow it.
              description: Check the broker, the URL and the Secret. The SourceHealthy condition gives the cause.
  - name: a scaler that is not ready fires, unless its source's alert covers it
    interval: 1m
    input_series:
      - series: queuescaler_condition{job="queuescaler", namespace="shop", scaler="bad", condition="Ready"}
        values: 0x20
      - series: queuescaler_condition{job="queuescaler", namespace="shop", scaler="good", condition="Ready"}
        values: 1x20
      - series: queuescaler_condition{job="queuescaler", namespace="shop", scaler="blind", condition="Ready"}
        values: 0x20
      - series: queuescaler_condition{job="queuescaler", namespace="shop", scaler="blind", condition="SourceHealthy"}
        values: 0x20
    alert_rule_test:
      - {alertname: QueueScalerNotReady, eval_time: 9m}
      - alertname: QueueScalerNotReady
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: shop, scaler: bad}
            exp_annotations:
              summary: shop/bad is not scaling its target.
              description: Fix what its Ready condition names, such as a wrong spec, a missing target or a rival HPA.
  - name: only a full fleet with a backlog fires
    interval: 1m
    input_series:
      - series: queuescaler_waiting_jobs{job="queuescaler", namespace="shop", scaler="bad", queue="default"}
        values: 9x40
      - series: queuescaler_desired_replicas{job="queuescaler", namespace="shop", scaler="bad"}
        values: 5x40
      - series: queuescaler_max_replicas{job="queuescaler", namespace="shop", scaler="bad"}
        values: 5x40
      - series: queuescaler_waiting_jobs{job="queuescaler", namespace="shop", scaler="growing", queue="default"}
        values: 9x40
      - series: queuescaler_desired_replicas{job="queuescaler", namespace="shop", scaler="growing"}
        values: 4x40
      - series: queuescaler_max_replicas{job="queuescaler", namespace="shop", scaler="growing"}
        values: 5x40
      - series: queuescaler_waiting_jobs{job="queuescaler", namespace="shop", scaler="coping", queue="default"}
        values: 0x40
      - series: queuescaler_desired_replicas{job="queuescaler", namespace="shop", scaler="coping"}
        values: 5x40
      - series: queuescaler_max_replicas{job="queuescaler", namespace="shop", scaler="coping"}
        values: 5x40
    alert_rule_test:
      - {alertname: QueueScalerBacklogAtMaximum, eval_time: 29m}
      - alertname: QueueScalerBacklogAtMaximum
        eval_time: 31m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: shop, scaler: bad}
            exp_annotations:
              summary: shop/bad has been at maxReplicas with jobs waiting for 30 minutes.
              description: Raise maxReplicas, or find out why jobs have become slower or more frequent.
  - name: only a mean wait beyond the objective fires
    interval: 1m
    input_series:
      - series: queuescaler_observed_wait_seconds{job="queuescaler", namespace="shop", scaler="bad"}
        values: 40x20
      - series: queuescaler_objective_wait_seconds{job="queuescaler", namespace="shop", scaler="bad"}
        values: 30x20
      - series: queuescaler_observed_wait_seconds{job="queuescaler", namespace="shop", scaler="good"}
        values: 20x20
      - series: queuescaler_objective_wait_seconds{job="queuescaler", namespace="shop", scaler="good"}
        values: 30x20
    alert_rule_test:
      - {alertname: QueueScalerWaitAboveObjective, eval_time: 14m}
      - alertname: QueueScalerWaitAboveObjective
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: shop, scaler: bad}
            exp_annotations:
              summary: Even the mean wait of shop/bad is longer than its objective.
              description: Raise maxReplicas if the fleet is full, and minReplicas if bursts come faster than pods start.
  - name: a short wait is quiet however far above its prediction
    interval: 1m
    input_series:
      - series: queuescaler_observed_wait_seconds{job="queuescaler", namespace="shop", scaler="bad"}
        values: 100x40
      - series: queuescaler_predicted_wait_seconds{job="queuescaler", namespace="shop", scaler="bad"}
        values: 10x40
      - series: queuescaler_observed_wait_seconds{job="queuescaler", namespace="shop", scaler="short"}
        values: 20x40
      - series: queuescaler_predicted_wait_seconds{job="queuescaler", namespace="shop", scaler="short"}
        values: 1x40
    alert_rule_test:
      - {alertname: QueueScalerWaitAbovePrediction, eval_time: 29m}
      - alertname: QueueScalerWaitAbovePrediction
        eval_time: 31m
        exp_alerts:
          - exp_labels: {severity: info, namespace: shop, scaler: bad}
            exp_annotations:
              summary: Jobs of shop/bad wait far longer than predicted.
              description: Compare status.estimates with the real workers, and correct workload or give the source counters.
  - name: PodsStalled fires once it has lasted
    interval: 1m
    input_series:
      - series: queuescaler_condition{job="queuescaler", namespace="shop", scaler="bad", condition="PodsStalled"}
        values: 1x60
      - series: queuescaler_condition{job="queuescaler", namespace="shop", scaler="brief", condition="PodsStalled"}
        values: 1x2 stale
    alert_rule_test:
      - {alertname: QueueScalerPodsStalled, eval_time: 9m}
      - alertname: QueueScalerPodsStalled
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: shop, scaler: bad}
            exp_annotations:
              summary: Replicas that shop/bad ordered are not becoming ready.
              description: Describe the pods, and look for a full cluster, a quota, a failed image pull or a crash.
  - name: ReplicasOverwritten fires once it has lasted
    interval: 1m
    input_series:
      - series: queuescaler_condition{job="queuescaler", namespace="shop", scaler="bad", condition="ReplicasOverwritten"}
        values: 1x60
      - series: queuescaler_condition{job="queuescaler", namespace="shop", scaler="brief", condition="ReplicasOverwritten"}
        values: 1x2 stale
    alert_rule_test:
      - {alertname: QueueScalerReplicasOverwritten, eval_time: 14m}
      - alertname: QueueScalerReplicasOverwritten
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: shop, scaler: bad}
            exp_annotations:
              summary: Something else keeps setting the replicas of the target of shop/bad.
              description: Remove replicas from the target's manifest. The ReplicasOverwritten condition names the writer.
  - name: GoalUnreachable fires once it has lasted
    interval: 1m
    input_series:
      - series: queuescaler_condition{job="queuescaler", namespace="shop", scaler="bad", condition="GoalUnreachable"}
        values: 1x60
      - series: queuescaler_condition{job="queuescaler", namespace="shop", scaler="brief", condition="GoalUnreachable"}
        values: 1x2 stale
    alert_rule_test:
      - {alertname: QueueScalerGoalUnreachable, eval_time: 29m}
      - alertname: QueueScalerGoalUnreachable
        eval_time: 31m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: shop, scaler: bad}
            exp_annotations:
              summary: No fleet within the bounds of shop/bad meets its goal.
              description: Raise maxReplicas or loosen the objective. `queuescaler plan` shows what is within reach.
  - name: MaintenanceIncomplete fires once it has lasted
    interval: 1m
    input_series:
      - series: queuescaler_condition{job="queuescaler", namespace="shop", scaler="bad", condition="MaintenanceIncomplete"}
        values: 1x60
      - series: queuescaler_condition{job="queuescaler", namespace="shop", scaler="brief", condition="MaintenanceIncomplete"}
        values: 1x2 stale
    alert_rule_test:
      - {alertname: QueueScalerMaintenanceIncomplete, eval_time: 4m}
      - alertname: QueueScalerMaintenanceIncomplete
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: shop, scaler: bad}
            exp_annotations:
              summary: Maintenance of shop/bad failed or left pods unvisited.
              description: Read status.maintenance, then fix the action, lengthen the window or raise extraWait.
  - name: BlockDisabled fires once it has lasted
    interval: 1m
    input_series:
      - series: queuescaler_condition{job="queuescaler", namespace="shop", scaler="bad", condition="BlockDisabled"}
        values: 1x60
      - series: queuescaler_condition{job="queuescaler", namespace="shop", scaler="brief", condition="BlockDisabled"}
        values: 1x2 stale
    alert_rule_test:
      - {alertname: QueueScalerBlockDisabled, eval_time: 4m}
      - alertname: QueueScalerBlockDisabled
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: shop, scaler: bad}
            exp_annotations:
              summary: shop/bad scales without a faulty block of its spec.
              description: Fix the field that the BlockDisabled condition names.
  - name: WorkersTakeNothing fires once it has lasted, and no other conclusion sets it off
    interval: 1m
    input_series:
      - series: queuescaler_conclusion{job="queuescaler", namespace="shop", scaler="bad", conclusion="WorkersTakeNothing"}
        values: 1x60
      - series: queuescaler_conclusion{job="queuescaler", namespace="shop", scaler="brief", conclusion="WorkersTakeNothing"}
        values: 1x2 stale
      - series: queuescaler_conclusion{job="queuescaler", namespace="shop", scaler="other", conclusion="SlowRefresh"}
        values: 1x60
    alert_rule_test:
      - {alertname: QueueScalerWorkersTakeNothing, eval_time: 4m}
      - alertname: QueueScalerWorkersTakeNothing
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: critical, namespace: shop, scaler: bad}
            exp_annotations:
              summary: Jobs of shop/bad wait, and its ready workers take none.
              description: Read the workers' logs, and look for a hung process, a lost connection or a wrong queue name.
  - name: ReplicasDoNotHelp fires once it has lasted, and no other conclusion sets it off
    interval: 1m
    input_series:
      - series: queuescaler_conclusion{job="queuescaler", namespace="shop", scaler="bad", conclusion="ReplicasDoNotHelp"}
        values: 1x60
      - series: queuescaler_conclusion{job="queuescaler", namespace="shop", scaler="brief", conclusion="ReplicasDoNotHelp"}
        values: 1x2 stale
      - series: queuescaler_conclusion{job="queuescaler", namespace="shop", scaler="other", conclusion="SlowRefresh"}
        values: 1x60
    alert_rule_test:
      - {alertname: QueueScalerReplicasDoNotHelp, eval_time: 14m}
      - alertname: QueueScalerReplicasDoNotHelp
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: shop, scaler: bad}
            exp_annotations:
              summary: More replicas of shop/bad finish no more jobs, so its fleet is held.
              description: Look for what the workers share, such as a database, a rate limit, or too few partitions or groups.
  - name: a lag is a backlog only beyond the slots of the full fleet
    interval: 1m
    input_series:
      - series: queuescaler_unfinished_jobs{job="queuescaler", namespace="shop", scaler="bad"}
        values: 21x40
      - series: queuescaler_concurrency{job="queuescaler", namespace="shop", scaler="bad"}
        values: 4x40
      - series: queuescaler_desired_replicas{job="queuescaler", namespace="shop", scaler="bad"}
        values: 5x40
      - series: queuescaler_max_replicas{job="queuescaler", namespace="shop", scaler="bad"}
        values: 5x40
      - series: queuescaler_unfinished_jobs{job="queuescaler", namespace="shop", scaler="coping"}
        values: 20x40
      - series: queuescaler_concurrency{job="queuescaler", namespace="shop", scaler="coping"}
        values: 4x40
      - series: queuescaler_desired_replicas{job="queuescaler", namespace="shop", scaler="coping"}
        values: 5x40
      - series: queuescaler_max_replicas{job="queuescaler", namespace="shop", scaler="coping"}
        values: 5x40
    alert_rule_test:
      - alertname: QueueScalerBacklogAtMaximum
        eval_time: 31m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: shop, scaler: bad}
            exp_annotations:
              summary: shop/bad has been at maxReplicas with jobs waiting for 30 minutes.
              description: Raise maxReplicas, or find out why jobs have become slower or more frequent.

# What releases have promised, as tests/test_compatibility.py checks it. Entries are added, and never removed.

# The names in each `__all__`.
modules:
  controller.spec: [InputError, QueueScaler, QueueScalerSpec, load_scaler, load_scalers, parse_scaler]
  controller.engine: [Decision, Engine, MaintenanceProgress, Observation, Outlook, Pod, QueueOutlook,
    QueueReading, Reason, State, Vacation, VacationReport, format_decision, format_observation, load_state,
    parse_observation, save_state]
  controller.simulator: [Behavior, Cluster, Cost, FixedFleet, Jobs, Keda, Move, QueueResult, Result, ScalingPolicy,
    ScalingRules, Timeline, Trigger, VacationRecord, best_fixed_fleet, read_scaled_object, simulate, tune_keda]
  controller.sources: [AccessPolicy, Cause, Caveat, Connections, Failure, ReadSecret, Reader, Reading,
    SourceError]
  controller.replay: [Trace, TraceOptions, read_trace]
  policies.models: [UnstableError]
  policies.models.mmc: [Solution, solve]
  policies.models.setup_ladder: [Solution, solve]
  policies.models.shifted_n: [Cost, Model, Optimum, Prices, Solution]
  policies.models.shifted_n_closed_forms: [ClosedForm, HighTraffic, LowTraffic, conference_high_traffic,
    for_traffic, journal_high_traffic, journal_low_traffic]
  policies.models.weighted_classes: [HeavyTrafficApproximation, PoolSolution, Sharing, Sizing, Solution,
    WaitObjective, heavy_traffic_approximation, mean_workload, recommend_weights, size_pool, solve, solve_pool]
  policies.models.working_vacation: [Decomposition, Solution, is_stable, solve]

# Public members. Those of controller.engine.State are private.
classes:
  controller.spec.QueueScaler: [api_version, kind, metadata, spec]
  controller.spec.QueueScalerSpec: [scale_target_ref, min_replicas, max_replicas, mode, poll_interval,
    queues, sharing, busy_pods, workload, costs, objective, policy, max_wait, fallback, scale_in, maintenance]
  controller.engine.Decision: [replicas, reason, message, up_at, down_at, estimates, remove_first, stalled,
    maintenance]
  controller.engine.Engine: [step, outlook, outlook_at, maintenance_plan_at]
  controller.engine.MaintenanceProgress: [phase, message, batch_size, visited, remaining, window_end,
    next_window, predicted_finish, vacation]
  controller.engine.Observation: [time, replicas, ready_replicas, waiting, in_flight, arrived_total, completed_total,
    queues, pods, vacation]
  controller.engine.Outlook: [plan, queues]
  controller.engine.Pod: [name, uid, ready, busy]
  controller.engine.QueueOutlook: [name, arrival_rate, mean_wait, p95_wait]
  controller.engine.QueueReading: [name, waiting, in_flight, arrived_total, completed_total]
  controller.engine.Reason: [ABOVE_THRESHOLD=AboveThreshold, BELOW_THRESHOLD=BelowThreshold, WITHIN_THRESHOLDS=WithinThresholds,
    IDLE_TIME=IdleTime, PROVISIONAL=Provisional, MAX_WAIT=MaxWait, WORK_IN_FLIGHT=WorkInFlight, WARMING_UP=WarmingUp,
    UNCONFIRMED_READING=UnconfirmedReading, READING_FAILED=ReadingFailed, FALLBACK=Fallback, PODS_STALLED=PodsStalled,
    SCALE_IN_DELAY=ScaleInDelay, SCALE_IN_STEP=ScaleInStep, MAINTENANCE=Maintenance, MIN_REPLICAS=MinReplicas,
    MAX_REPLICAS=MaxReplicas, PAUSED=Paused]
  controller.engine.Vacation: [id, started, size, pods, uids]
  controller.engine.VacationReport: [id, phase, message]
  controller.simulator.Behavior: [up, down]
  controller.simulator.Cluster: [view, busy_pods, startup_time, startup_spread, grace_period, initial_replicas,
    exponential_vacations, idealised, seed]
  controller.simulator.Cost: [replicas, waiting, switching, standby, loss, total]
  controller.simulator.FixedFleet: [replicas]
  controller.simulator.Jobs: [arrivals, durations, queues, start_time, span, end, poisson]
  controller.simulator.Keda: [triggers, min_replicas, max_replicas, idles_at_zero, polling_interval, cooldown,
    initial_cooldown, behavior, shortest_interval, bounds, describe]
  controller.simulator.Move: [time, before, after, reason, message]
  controller.simulator.QueueResult: [name, jobs, mean_wait, p95_wait, within_objective, objective_met]
  controller.simulator.Result: [jobs, unfinished, lost, redelivered, duration, cost, replica_hours, peak_replicas,
    starts, stops, waits, mean_wait, p95_wait, max_wait, mean_sojourn, objective_met, queues, reasons,
    vacations, rounds, timeline, maintenance]
  controller.simulator.ScalingPolicy: [type, value, period]
  controller.simulator.ScalingRules: [window, policies, select, tolerance]
  controller.simulator.Timeline: [time, arrival_rate, waiting, in_flight, replicas, ready, away, up_at,
    down_at, reasons, moves]
  controller.simulator.Trigger: [target, metric, activation, queue, metric_type]
  controller.simulator.VacationRecord: [started, ended, size, busy]
  controller.sources.AccessPolicy: [allowed_hosts, allow_link_local, allow_loopback, cloud_identity_namespaces,
    check_name, check_address, lends_cloud_identity]
  controller.sources.Cause: [UNREACHABLE=Unreachable, TIMEOUT=Timeout, TLS_FAILED=TlsFailed, UNAUTHORIZED=Unauthorized,
    NOT_ALLOWED=NotAllowed, SECRET_UNAVAILABLE=SecretUnavailable, MISCONFIGURED=Misconfigured, NOT_FOUND=NotFound,
    SERVER_ERROR=ServerError, REDIRECTED=Redirected, REPLY_TOO_LARGE=ReplyTooLarge, BAD_REPLY=BadReply,
    EMPTY=Empty, NOT_A_NUMBER=NotANumber, INFINITE=Infinite, NEGATIVE=Negative, SEVERAL_SERIES=SeveralSeries,
    STALE=Stale, LAG_UNKNOWN=LagUnknown]
  controller.sources.Caveat: [reason, message]
  controller.sources.Connections: [close, hold, release, addresses, policy]
  controller.sources.Failure: [reason, message, queue, source, of]
  controller.sources.Reader: [tells_busy_pods, read, close]
  controller.sources.Reading: [waiting, in_flight, arrived_total, completed_total, queues, witnesses,
    warnings, failure, attempted, mark_busy, observation]
  controller.sources.SourceError: [cause]
  controller.replay.Trace: [start, span, arrivals, durations, queues, understanding, has_dates]
  controller.replay.TraceOptions: [kind, time_column, value_column, duration_column, queue_column, replicas_column,
    replicas, series, sum_series, queue, interval, per, gaps, duration_unit, time_format, time_zone, date_order,
    decimal, delimiter, encoding, header, start, end, scale, seed]
  policies.models.mmc.Solution: [arrival_rate, service_rate, servers, log_probability_empty, probability_of_waiting,
    utilisation, mean_wait, mean_sojourn, mean_waiting_jobs, mean_jobs, probability_of, wait_tail, sojourn_tail,
    wait_quantile]
  policies.models.setup_ladder.Solution: [mean_waiting_jobs, mean_wait, probability_of_waiting, mean_busy_servers,
    mean_booting_servers, mean_servers, launch_rate]
  policies.models.shifted_n.Cost: [active, standby, waiting, loss, switching, total]
  policies.models.shifted_n.Model: [arrival_rate, service_rate, servers, capacity, startup_time, startup_phases,
    solve, threshold_costs, best_threshold, best_policy]
  policies.models.shifted_n.Optimum: [always_on, threshold, cost]
  policies.models.shifted_n.Prices: [active_server, standby_server, waiting_job, lost_job, activation,
    deactivation]
  policies.models.shifted_n.Solution: [model, always_on, threshold, probability_base, probability_starting,
    probability_full, log_probability_empty, probability_of_loss, throughput, mean_jobs, mean_waiting_jobs,
    switch_rate, distribution, mean_active_servers, mean_wait, cost]
  policies.models.shifted_n_closed_forms.ClosedForm: [formula, threshold, failed_conditions, conditions_hold]
  policies.models.shifted_n_closed_forms.HighTraffic: [turning_point, critical_load, formula, threshold,
    failed_conditions, conditions_hold]
  policies.models.shifted_n_closed_forms.LowTraffic: [branch, unclamped_threshold, parabola, discriminant_offset,
    parabola_bound, root_threshold, plateau_threshold, formula, threshold, failed_conditions, conditions_hold]
  policies.models.weighted_classes.HeavyTrafficApproximation: [utilisation, variance, jobs_per_work, mean_workload,
    mean_jobs, mean_total_jobs, mean_sojourn]
  policies.models.weighted_classes.PoolSolution: [servers, utilisation, probability_of_waiting, mean_waits_if_waiting,
    wait_ratios, mean_waits, approximate_wait_quantiles]
  policies.models.weighted_classes.Sizing: [weights, replicas, cost, pool]
  policies.models.weighted_classes.Solution: [utilisation, mean_jobs, mean_sojourns, mean_total_jobs]
  policies.models.weighted_classes.WaitObjective: [wait, probability]
  policies.models.working_vacation.Decomposition: [probability, usual_ratio, excess_ratio, probability_no_excess,
    mean_usual, mean_excess, mean]
  policies.models.working_vacation.Solution: [utilisation, probability_on_vacation, vacation_start_rate,
    probability_of_backlog, mean_jobs, mean_waiting_jobs, mean_occupied_servers, mean_jobs_on_vacationing_servers,
    throughput, mean_sojourn, mean_delay, decomposition, probability_of]

# Parameters in order. `=` marks a default.
signatures:
  controller.spec.QueueScaler: '*, apiVersion, kind, metadata, spec'
  controller.spec.QueueScalerSpec: '*, scaleTargetRef, minReplicas=, maxReplicas, mode=, pollInterval=,
    queues=, sharing=, busyPods=, workload, costs=, objective=, policy=, maxWait=, fallback=, scaleIn=,
    maintenance='
  controller.spec.load_scaler: path, name=
  controller.spec.load_scalers: path
  controller.spec.parse_scaler: document
  controller.engine.Decision: replicas, reason, message, up_at=, down_at=, estimates=, remove_first=,
    stalled=, maintenance=
  controller.engine.Engine: spec, solutions=
  controller.engine.Engine.step: self, state, observation
  controller.engine.Engine.outlook: self, state
  controller.engine.Engine.outlook_at: self, arrival_rates, dispersion=
  controller.engine.Engine.maintenance_plan_at: self, arrival_rates, dispersion=
  controller.engine.MaintenanceProgress: phase, message, batch_size=, visited=, remaining=, window_end=,
    next_window=, predicted_finish=, vacation=
  controller.engine.Observation: time, replicas, ready_replicas, waiting=, in_flight=, arrived_total=,
    completed_total=, queues=, pods=, vacation=
  controller.engine.Outlook: plan, queues=
  controller.engine.Pod: name, uid, ready, busy=
  controller.engine.QueueOutlook: name, arrival_rate, mean_wait, p95_wait
  controller.engine.QueueReading: name, waiting=, in_flight=, arrived_total=, completed_total=
  controller.engine.State: ''
  controller.engine.Vacation: id, started, size, pods=, uids=
  controller.engine.VacationReport: id, phase, message=
  controller.engine.format_decision: decision
  controller.engine.format_observation: observation
  controller.engine.load_state: text
  controller.engine.parse_observation: line
  controller.engine.save_state: state
  controller.simulator.Behavior: up=, down=
  controller.simulator.Cluster: '*, view=, busy_pods=, startup_time=, startup_spread=, grace_period=,
    initial_replicas=, exponential_vacations=, idealised=, seed='
  controller.simulator.Cost: replicas, waiting, switching, standby, loss
  controller.simulator.FixedFleet: replicas
  controller.simulator.Jobs: arrivals, durations, queues=, start_time=, span=
  controller.simulator.Jobs.poisson: arrival_rate, service_time, count, seed=
  controller.simulator.Keda: '*, triggers=, min_replicas=, max_replicas=, idles_at_zero=, polling_interval=,
    cooldown=, initial_cooldown=, behavior='
  controller.simulator.Keda.bounds: self, spec
  controller.simulator.Keda.describe: self
  controller.simulator.Move: time, before, after, reason, message
  controller.simulator.QueueResult: name, jobs, mean_wait, p95_wait, within_objective, objective_met
  controller.simulator.Result: jobs, unfinished, lost, redelivered, duration, cost, replica_hours, peak_replicas,
    starts, stops, waits, mean_wait, p95_wait, max_wait, mean_sojourn, objective_met, queues, reasons,
    vacations, rounds, timeline
  controller.simulator.ScalingPolicy: type, value, period=
  controller.simulator.ScalingRules: window, policies=, select=, tolerance=
  controller.simulator.Timeline: time, arrival_rate, waiting, in_flight, replicas, ready, away, up_at,
    down_at, reasons, moves
  controller.simulator.Trigger: target=, metric=, activation=, queue=, metric_type=
  controller.simulator.VacationRecord: started, ended, size, busy
  controller.simulator.best_fixed_fleet: spec, jobs, cluster=, progress=
  controller.simulator.read_scaled_object: document, queue_names=
  controller.simulator.simulate: spec, jobs, scaler=, cluster=, *, solutions=, timeline_points=, progress=
  controller.simulator.tune_keda: spec, jobs, cluster=, progress=
  controller.sources.AccessPolicy: allowed_hosts=, allow_link_local=, allow_loopback=, cloud_identity_namespaces=
  controller.sources.AccessPolicy.check_name: self, host
  controller.sources.AccessPolicy.check_address: self, host, address
  controller.sources.AccessPolicy.lends_cloud_identity: self, namespace
  controller.sources.Caveat: reason, message
  controller.sources.Connections: policy=
  controller.sources.Connections.close: self
  controller.sources.Connections.hold: self, key, create
  controller.sources.Connections.release: self, key
  controller.sources.Connections.addresses: self, host
  controller.sources.Failure: reason, message, queue, source
  controller.sources.Failure.of: error, queue, source
  controller.sources.Reader: spec, connections, read_secret, namespace=
  controller.sources.Reader.read: self, ready_replicas=
  controller.sources.Reader.close: self
  controller.sources.Reading: waiting=, in_flight=, arrived_total=, completed_total=, queues=, witnesses=,
    warnings=, failure=, attempted=
  controller.sources.Reading.mark_busy: self, pods
  controller.sources.Reading.observation: self, time, replicas, ready_replicas, pods=, vacation=
  controller.sources.SourceError: cause, message
  controller.replay.Trace: start, span, arrivals, durations, queues, understanding
  controller.replay.TraceOptions: kind=, time_column=, value_column=, duration_column=, queue_column=,
    replicas_column=, replicas=, series=, sum_series=, queue=, interval=, per=, gaps=, duration_unit=,
    time_format=, time_zone=, date_order=, decimal=, delimiter=, encoding=, header=, start=, end=, scale=,
    seed=
  controller.replay.read_trace: path, options=, spec=
  policies.models.mmc.Solution: arrival_rate, service_rate, servers, log_probability_empty, probability_of_waiting
  policies.models.mmc.Solution.probability_of: self, jobs
  policies.models.mmc.Solution.wait_tail: self, time
  policies.models.mmc.Solution.sojourn_tail: self, time
  policies.models.mmc.Solution.wait_quantile: self, probability
  policies.models.mmc.solve: '*, arrival_rate, service_rate, servers'
  policies.models.setup_ladder.Solution: mean_waiting_jobs, mean_wait, probability_of_waiting, mean_busy_servers,
    mean_booting_servers, mean_servers, launch_rate
  policies.models.setup_ladder.solve: '*, arrival_rate, service_rate, min_servers, thresholds, setup_rate,
    idle_timeout'
  policies.models.shifted_n.Cost: active, standby, waiting, loss, switching
  policies.models.shifted_n.Model: '*, arrival_rate, service_rate, servers, capacity=, startup_time=,
    startup_phases='
  policies.models.shifted_n.Model.solve: self, *, always_on, threshold
  policies.models.shifted_n.Model.threshold_costs: self, prices, *, always_on, largest_threshold=
  policies.models.shifted_n.Model.best_threshold: self, prices, *, always_on, largest_threshold=
  policies.models.shifted_n.Model.best_policy: self, prices, *, largest_threshold=
  policies.models.shifted_n.Optimum: always_on, threshold, cost
  policies.models.shifted_n.Prices: '*, active_server, standby_server=, waiting_job, lost_job=, activation=,
    deactivation='
  policies.models.shifted_n.Solution: model, always_on, threshold, probability_base, probability_starting,
    probability_full, log_probability_empty, probability_of_loss, throughput, mean_jobs, mean_waiting_jobs,
    switch_rate, distribution
  policies.models.shifted_n.Solution.cost: self, prices
  policies.models.shifted_n_closed_forms.ClosedForm: formula, threshold, failed_conditions
  policies.models.shifted_n_closed_forms.HighTraffic: formula, threshold, failed_conditions, turning_point=,
    critical_load=
  policies.models.shifted_n_closed_forms.LowTraffic: formula, threshold, failed_conditions, branch=, unclamped_threshold=,
    parabola=, discriminant_offset=, parabola_bound=, root_threshold=, plateau_threshold=
  policies.models.shifted_n_closed_forms.conference_high_traffic: model, prices, *, always_on
  policies.models.shifted_n_closed_forms.for_traffic: model, prices, *, always_on
  policies.models.shifted_n_closed_forms.journal_high_traffic: model, prices, *, always_on
  policies.models.shifted_n_closed_forms.journal_low_traffic: model, prices, *, always_on, tolerance=
  policies.models.weighted_classes.HeavyTrafficApproximation: utilisation, variance, jobs_per_work, mean_workload,
    mean_jobs, mean_total_jobs, mean_sojourn
  policies.models.weighted_classes.PoolSolution: servers, utilisation, probability_of_waiting, mean_waits_if_waiting,
    wait_ratios
  policies.models.weighted_classes.PoolSolution.approximate_wait_quantiles: self, probability
  policies.models.weighted_classes.Sizing: weights, replicas, cost, pool
  policies.models.weighted_classes.Solution: utilisation, mean_jobs, mean_sojourns
  policies.models.weighted_classes.WaitObjective: wait, probability=
  policies.models.weighted_classes.heavy_traffic_approximation: '*, arrival_rates, weights, service_time,
    interarrival_scvs=, service_scv='
  policies.models.weighted_classes.mean_workload: '*, arrival_rates, service_time, service_scv='
  policies.models.weighted_classes.recommend_weights: '*, arrival_rates, goals, service_time, sharing,
    replica_price=, servers_per_replica='
  policies.models.weighted_classes.size_pool: '*, arrival_rates, weights, goals, service_time, sharing,
    replica_price=, servers_per_replica='
  policies.models.weighted_classes.solve: '*, arrival_rates, weights, service_time, sharing'
  policies.models.weighted_classes.solve_pool: '*, arrival_rates, weights, service_time, servers, sharing'
  policies.models.working_vacation.Decomposition: probability, usual_ratio, excess_ratio, probability_no_excess,
    mean_usual, mean_excess
  policies.models.working_vacation.Solution.probability_of: self, jobs, *, on_vacation=
  policies.models.working_vacation.is_stable: '*, batch_rate, batch_continuation=, service_rate, servers'
  policies.models.working_vacation.solve: '*, batch_rate, batch_continuation=, service_rate, servers,
    vacationing_servers, vacation_service_rate=, vacation_end_rate'

# `=` marks a flag that takes a value.
commands:
  queuescaler: [--version]
  queuescaler run: [--kubeconfig=, --context=, --namespace=, -n=, --selector=, -l=, --no-leader-election, --lease-name=,
    --lease-namespace=, --lease-duration=, --watch-timeout=, --address=, --port=, --allow-host=, --allow-link-local,
    --deny-loopback, --cloud-identity-namespace=, --journal=, --log-format=, --log-level=]
  queuescaler demo: [--policy=, --speed=, --port=, --seed=, --json]
  queuescaler plan: [--file=, -f=, ARGUMENT, --name=, --rate=, --steps=, --dispersion=, --plot=, --json, --kind=,
    --time-column=, --value-column=, --duration-column=, --queue-column=, --replicas-column=, --replicas=,
    --queue=, --interval=, --per=, --gaps=, --duration-unit=, --time-format=, --time-zone=, --date-order=,
    --decimal=, --delimiter=, --encoding=, --header, --no-header, --series=, --sum-series, --from=, --to=,
    --scale=, --seed=]
  queuescaler replay: [ARGUMENT, --file=, -f=, --name=, --json, --html=, --inspect, --keda=, --tune-keda, --skip=,
    --view=, --busy-pods, --no-busy-pods, --duration-spread=, --grace-period=, --starts-at=, --kind=,
    --time-column=, --value-column=, --duration-column=, --queue-column=, --replicas-column=, --replicas=,
    --queue=, --interval=, --per=, --gaps=, --duration-unit=, --time-format=, --time-zone=, --date-order=,
    --decimal=, --delimiter=, --encoding=, --header, --no-header, --series=, --sum-series, --from=, --to=,
    --scale=, --seed=]
  queuescaler record: [--file=, -f=, --name=, --output=, -o=, --append, --force, --duration=, --interval=, --url=,
    --json, --since=, --until=, --replicas-query=, --ready-query=, --prometheus=, --waiting=, --in-flight=,
    --arrived-total=, --completed-total=, --replicas=, --secret=, --namespace=, -n=, --kubeconfig=, --context=]
  queuescaler decide: [--file=, -f=, --name=, --state=, --json]
  queuescaler import: [ARGUMENT, --file=, -f=, --name=, --service-time=, --startup-time=, --concurrency=, --prometheus=,
    --json]
  queuescaler validate: [--file=, -f=, --json]
  queuescaler crd: [--json]

# Each block's fields, and each enumeration's values.
resource:
  v1alpha1: [apiVersion, kind, metadata, spec, status]
  v1alpha1.spec: [scaleTargetRef, minReplicas, maxReplicas, mode, pollInterval, queues, sharing, busyPods,
    workload, costs, objective, policy, maxWait, fallback, scaleIn, maintenance]
  v1alpha1.spec.scaleTargetRef: [apiVersion, kind, name]
  v1alpha1.spec.mode: [Active, DryRun, Paused]
  v1alpha1.spec.queues[]: [name, weight, waitingJobPerHour, objective, redis, prometheus, metrics, rabbitmq,
    sqs]
  v1alpha1.spec.queues[].objective: [wait, percentile]
  v1alpha1.spec.queues[].redis: [timeout, tls, username, usernameSecretRef, passwordSecretRef, url, urlSecretRef,
    sentinel, list, sortedSet, stream, celery, inFlightKeys, arrivedCounter, completedCounter]
  v1alpha1.spec.queues[].redis.tls: [caSecretRef, certSecretRef, keySecretRef, serverName, insecureSkipVerify]
  v1alpha1.spec.queues[].redis.tls.caSecretRef: [name, key]
  v1alpha1.spec.queues[].redis.tls.certSecretRef: [name, key]
  v1alpha1.spec.queues[].redis.tls.keySecretRef: [name, key]
  v1alpha1.spec.queues[].redis.usernameSecretRef: [name, key]
  v1alpha1.spec.queues[].redis.passwordSecretRef: [name, key]
  v1alpha1.spec.queues[].redis.urlSecretRef: [name, key]
  v1alpha1.spec.queues[].redis.sentinel: [username, usernameSecretRef, passwordSecretRef, masterName,
    addresses]
  v1alpha1.spec.queues[].redis.sentinel.usernameSecretRef: [name, key]
  v1alpha1.spec.queues[].redis.sentinel.passwordSecretRef: [name, key]
  v1alpha1.spec.queues[].redis.stream: [key, group]
  v1alpha1.spec.queues[].redis.celery: [queue, acksLate, routingKeys, keyPrefix, prioritySteps, separator]
  v1alpha1.spec.queues[].prometheus: [timeout, tls, username, usernameSecretRef, passwordSecretRef, bearerTokenSecretRef,
    headers, url, maxAge, waiting, inFlight, arrivedTotal, completedTotal, emptyIsZero]
  v1alpha1.spec.queues[].prometheus.tls: [caSecretRef, certSecretRef, keySecretRef, serverName, insecureSkipVerify]
  v1alpha1.spec.queues[].prometheus.tls.caSecretRef: [name, key]
  v1alpha1.spec.queues[].prometheus.tls.certSecretRef: [name, key]
  v1alpha1.spec.queues[].prometheus.tls.keySecretRef: [name, key]
  v1alpha1.spec.queues[].prometheus.usernameSecretRef: [name, key]
  v1alpha1.spec.queues[].prometheus.passwordSecretRef: [name, key]
  v1alpha1.spec.queues[].prometheus.bearerTokenSecretRef: [name, key]
  v1alpha1.spec.queues[].prometheus.headers[]: [name, value, valueSecretRef]
  v1alpha1.spec.queues[].prometheus.headers[].valueSecretRef: [name, key]
  v1alpha1.spec.queues[].metrics: [timeout, tls, username, usernameSecretRef, passwordSecretRef, bearerTokenSecretRef,
    headers, url, waiting, inFlight, arrivedTotal, completedTotal, emptyIsZero]
  v1alpha1.spec.queues[].metrics.tls: [caSecretRef, certSecretRef, keySecretRef, serverName, insecureSkipVerify]
  v1alpha1.spec.queues[].metrics.tls.caSecretRef: [name, key]
  v1alpha1.spec.queues[].metrics.tls.certSecretRef: [name, key]
  v1alpha1.spec.queues[].metrics.tls.keySecretRef: [name, key]
  v1alpha1.spec.queues[].metrics.usernameSecretRef: [name, key]
  v1alpha1.spec.queues[].metrics.passwordSecretRef: [name, key]
  v1alpha1.spec.queues[].metrics.bearerTokenSecretRef: [name, key]
  v1alpha1.spec.queues[].metrics.headers[]: [name, value, valueSecretRef]
  v1alpha1.spec.queues[].metrics.headers[].valueSecretRef: [name, key]
  v1alpha1.spec.queues[].metrics.waiting: [name, labels, sum]
  v1alpha1.spec.queues[].metrics.inFlight: [name, labels, sum]
  v1alpha1.spec.queues[].metrics.arrivedTotal: [name, labels, sum]
  v1alpha1.spec.queues[].metrics.completedTotal: [name, labels, sum]
  v1alpha1.spec.queues[].rabbitmq: [timeout, tls, username, usernameSecretRef, passwordSecretRef, bearerTokenSecretRef,
    headers, url, urlSecretRef, vhost, queue, statisticsInterval]
  v1alpha1.spec.queues[].rabbitmq.tls: [caSecretRef, certSecretRef, keySecretRef, serverName, insecureSkipVerify]
  v1alpha1.spec.queues[].rabbitmq.tls.caSecretRef: [name, key]
  v1alpha1.spec.queues[].rabbitmq.tls.certSecretRef: [name, key]
  v1alpha1.spec.queues[].rabbitmq.tls.keySecretRef: [name, key]
  v1alpha1.spec.queues[].rabbitmq.usernameSecretRef: [name, key]
  v1alpha1.spec.queues[].rabbitmq.passwordSecretRef: [name, key]
  v1alpha1.spec.queues[].rabbitmq.bearerTokenSecretRef: [name, key]
  v1alpha1.spec.queues[].rabbitmq.headers[]: [name, value, valueSecretRef]
  v1alpha1.spec.queues[].rabbitmq.headers[].valueSecretRef: [name, key]
  v1alpha1.spec.queues[].rabbitmq.urlSecretRef: [name, key]
  v1alpha1.spec.queues[].sqs: [timeout, tls, url, region, credentials]
  v1alpha1.spec.queues[].sqs.tls: [caSecretRef, certSecretRef, keySecretRef, serverName, insecureSkipVerify]
  v1alpha1.spec.queues[].sqs.tls.caSecretRef: [name, key]
  v1alpha1.spec.queues[].sqs.tls.certSecretRef: [name, key]
  v1alpha1.spec.queues[].sqs.tls.keySecretRef: [name, key]
  v1alpha1.spec.queues[].sqs.credentials: [accessKeyIdSecretRef, secretAccessKeySecretRef, sessionTokenSecretRef]
  v1alpha1.spec.queues[].sqs.credentials.accessKeyIdSecretRef: [name, key]
  v1alpha1.spec.queues[].sqs.credentials.secretAccessKeySecretRef: [name, key]
  v1alpha1.spec.queues[].sqs.credentials.sessionTokenSecretRef: [name, key]
  v1alpha1.spec.sharing: [FixedWeights, WeightTimesLength]
  v1alpha1.spec.busyPods: [timeout, tls, username, usernameSecretRef, passwordSecretRef, bearerTokenSecretRef,
    headers, url, maxAge, query, podLabel]
  v1alpha1.spec.busyPods.tls: [caSecretRef, certSecretRef, keySecretRef, serverName, insecureSkipVerify]
  v1alpha1.spec.busyPods.tls.caSecretRef: [name, key]
  v1alpha1.spec.busyPods.tls.certSecretRef: [name, key]
  v1alpha1.spec.busyPods.tls.keySecretRef: [name, key]
  v1alpha1.spec.busyPods.usernameSecretRef: [name, key]
  v1alpha1.spec.busyPods.passwordSecretRef: [name, key]
  v1alpha1.spec.busyPods.bearerTokenSecretRef: [name, key]
  v1alpha1.spec.busyPods.headers[]: [name, value, valueSecretRef]
  v1alpha1.spec.busyPods.headers[].valueSecretRef: [name, key]
  v1alpha1.spec.workload: [serviceTime, startupTime, concurrency]
  v1alpha1.spec.costs: [replicaPerHour, waitingJobPerHour, replicaStart, replicaStop, standbyPerHour,
    lostJob]
  v1alpha1.spec.objective: [wait, percentile]
  v1alpha1.spec.policy: [type, multiThreshold, shiftedN]
  v1alpha1.spec.policy.type: [MultiThreshold, ShiftedN]
  v1alpha1.spec.policy.multiThreshold: [steps, idleTime]
  v1alpha1.spec.policy.multiThreshold.steps[]: [waiting, replicas]
  v1alpha1.spec.policy.shiftedN: [alwaysOn, threshold, method, capacity]
  v1alpha1.spec.policy.shiftedN.method: [Exact, Instant, ClosedForm]
  v1alpha1.spec.fallback: [after, replicas]
  v1alpha1.spec.scaleIn: [delay, maxStep, period]
  v1alpha1.spec.maintenance: [windows, action, cronJob, batchSize, extraWait, vacationTime, speed, timeout,
    repeat, extraReplicas]
  v1alpha1.spec.maintenance.windows[]: [schedule, duration, timeZone]
  v1alpha1.spec.maintenance.action: [Evict, Job, Label]
  v1alpha1.status: [observedGeneration, replicas, readyReplicas, reading, estimates, thresholds, prediction,
    queues, decision, lastScale, maintenance, conditions, record]
  v1alpha1.status.reading: [waiting, inFlight]
  v1alpha1.status.estimates: [arrivalRate, arrivalRateOrigin, dispersion, serviceSeconds, serviceOrigin,
    startupSeconds, startupOrigin, observedWaitSeconds]
  v1alpha1.status.thresholds: [upAt, downAt, counts, ladder, notes]
  v1alpha1.status.thresholds.ladder[]: [replicas, upAt, upTo, downAt, downTo]
  v1alpha1.status.prediction: [meanWaitSeconds, p95WaitSeconds, replicas, startsPerHour, costPerHour]
  v1alpha1.status.queues[]: [name, waiting, inFlight, arrivalRate, meanWaitSeconds, p95WaitSeconds]
  v1alpha1.status.decision: [time, replicas, reason, message]
  v1alpha1.status.lastScale: [time, replicas, reason, message]
  v1alpha1.status.maintenance: [phase, message, batchSize, batch, visited, remaining, windowEnd, nextWindow,
    predictedFinish]
  v1alpha1.status.conditions[]: [type, status, reason, message, lastTransitionTime, observedGeneration]

# The same for the values of the Helm chart.
chart:
  values: [global, enabled, image, imagePullSecrets, replicas, crd, watch, sources, rbac, serviceAccount,
    log, address, port, resources, podDisruptionBudget, monitoring, podSecurityContext, securityContext,
    fullnameOverride, podAnnotations, podLabels, priorityClassName, nodeSelector, tolerations, affinity,
    topologySpreadConstraints, extraArgs, extraEnv, extraVolumes, extraVolumeMounts]
  values.image: [repository, tag, digest, pullPolicy]
  values.image.pullPolicy: [Always, IfNotPresent, Never]
  values.crd: [install]
  values.watch: [namespaces, selector]
  values.sources: [allowedHosts, allowLoopback, allowLinkLocal, cloudIdentityNamespaces]
  values.rbac: [create, userRoles, secrets, maintenance, scaleTargets]
  values.rbac.secrets: [read, names]
  values.rbac.maintenance: [evict, jobs]
  values.rbac.scaleTargets[]: [apiGroup, resource]
  values.serviceAccount: [create, name, annotations]
  values.log: [format, level]
  values.log.format: [text, json]
  values.log.level: [debug, info, warning, error]
  values.podDisruptionBudget: [enabled, maxUnavailable]
  values.monitoring: [serviceMonitor, alerts, dashboard]
  values.monitoring.serviceMonitor: [enabled, interval, labels]
  values.monitoring.alerts: [enabled, labels]
  values.monitoring.dashboard: [enabled, labels, annotations]

# Names and labels.
metrics:
  queuescaler_scaler_info: [namespace, scaler, target_kind, target, mode, policy]
  queuescaler_condition: [namespace, scaler, condition]
  queuescaler_waiting_jobs: [namespace, scaler, queue]
  queuescaler_in_flight_jobs: [namespace, scaler, queue]
  queuescaler_arrival_rate: [namespace, scaler]
  queuescaler_arrival_dispersion: [namespace, scaler]
  queuescaler_service_time_seconds: [namespace, scaler]
  queuescaler_startup_time_seconds: [namespace, scaler]
  queuescaler_up_threshold_jobs: [namespace, scaler]
  queuescaler_down_threshold_jobs: [namespace, scaler]
  queuescaler_replicas: [namespace, scaler]
  queuescaler_desired_replicas: [namespace, scaler]
  queuescaler_ready_replicas: [namespace, scaler]
  queuescaler_max_replicas: [namespace, scaler]
  queuescaler_predicted_wait_seconds: [namespace, scaler]
  queuescaler_predicted_p95_wait_seconds: [namespace, scaler]
  queuescaler_observed_wait_seconds: [namespace, scaler]
  queuescaler_objective_wait_seconds: [namespace, scaler]
  queuescaler_predicted_cost_rate: [namespace, scaler]
  queuescaler_cost_total: [namespace, scaler, part]
  queuescaler_decisions_total: [namespace, scaler, reason]
  queuescaler_scalings_total: [namespace, scaler, direction, reason]
  queuescaler_source_errors_total: [namespace, scaler, queue, reason]
  queuescaler_queue_arrival_rate: [namespace, scaler, queue]
  queuescaler_queue_predicted_wait_seconds: [namespace, scaler, queue]
  queuescaler_queue_predicted_p95_wait_seconds: [namespace, scaler, queue]
  queuescaler_maintenance_phase: [namespace, scaler, phase]
  queuescaler_maintenance_batch_size: [namespace, scaler]
  queuescaler_maintenance_pods: [namespace, scaler, state]
  queuescaler_maintenance_predicted_finish_timestamp_seconds: [namespace, scaler]
  queuescaler_leader: [lease]
  queuescaler_scalers: []
  queuescaler_solves_pending: []
  queuescaler_poll_lateness_seconds: []
  queuescaler_source_read_duration_seconds: [source]
  queuescaler_solve_duration_seconds: []
  queuescaler_solve_failures_total: []
  queuescaler_api_requests_total: [method, resource, code]
  queuescaler_build_info: [version]

# Types and reasons.
conditions:
  Ready: [Active, DryRun, Paused, InvalidSpec, TargetNotFound, TargetUnreadable, RivalAutoscaler, ReadingFailed,
    ScaleFailed, InternalError]
  SourceHealthy: [Read, AgeUnknown, AutoAck, BusyPodsUnknown, CounterUnknown, GroupMissing, PollTooFast]
  InFlightVisible: [Reported, InFlightUnknown]
  SafeScaleIn: [BusyPodsVisible, BusyPodsUnknown, GracePeriodTooShort]
  Paused: [Paused]
  Fallback: [ReadingFailed]
  RivalAutoscaler: [RivalAutoscaler]
  ReplicasOverwritten: [AnotherWriter]
  PodsStalled: [NotReady]
  Prefetching: [Prefetched]
  GoalUnreachable: [Overloaded, ObjectiveUnreachable]
  MaintenanceIncomplete: [Failed, Unfinished]

# Reasons of Events, beyond those of conditions and of maintenance's phases.
events: [ScaledOut, ScaledIn, WouldScale, Recovered, MaintenanceStarted, VacationStarted, RecordUnreadable]

phases: [Scheduled, WaitingForIdle, WaitingForBacklog, OnVacation, Complete, Unfinished, Failed]

routes: [/metrics, /healthz, /readyz]

# Exit statuses. An answer that the user may not like is still 0, and a mistake is 2.
statuses:
  plan -f examples/replay/scaler.yaml --rate 500: 0
  validate -f examples/keda/scaledobject.yaml: 2
  import examples/replay/scaler.yaml: 2
  crd --no-such-flag: 2

# The keys that each command prints with --json, by their object's path.
json:
  validate -f examples/replay/scaler.yaml:
    .: [valid, scalers]
    .scalers[]: [name, namespace, warnings]
  import examples/keda/scaledobject.yaml:
    .: [scalers]
    .scalers[]: [manifest, notes]
    .scalers[].notes[]: [kind, field, message]
  decide -f tests/formats/v1/scalers.yaml --name ladder:
    .: [replicas, reason, message, maintenance]
    .maintenance: [phase, message, batchSize, visited, remaining, predictedFinish, vacation]
    .maintenance.vacation: [id, size, pods]
  plan -f examples/plan/queues.yaml --rate login=0.5,receipts=1,digests=1.4:
    .: [policy, loads, trace]
    .loads[]: [arrivalRate, dispersion, busyReplicas, shareOfTime, status, message, results, remedy, closedForm,
      weights, maintenance]
    .loads[].results[]: [name, replicas, meanWait, p95Wait, startsPerHour, costPerHour, costByPart, objectiveMet,
      thresholdsCount, thresholds, queues, notes]
    .loads[].results[].costByPart: [replicas, waiting, switching, standby, loss]
    .loads[].results[].thresholds[]: [replicas, upAt, upTo, downAt, downTo]
    .loads[].results[].queues[]: [name, arrivalRate, meanWait, p95Wait]
    .loads[].closedForm: [formula, alwaysOn, threshold, failedConditions, costPerHour]
    .loads[].weights: [recommended, fixedFleet, fixedFleetNow, result]
    .loads[].weights.result: [replicas, meanWait, p95Wait, startsPerHour, costPerHour, costByPart, objectiveMet,
      thresholdsCount, thresholds, queues, notes]
    .loads[].weights.result.costByPart: [replicas, waiting, switching, standby, loss]
    .loads[].weights.result.thresholds[]: [replicas, upAt, upTo, downAt, downTo]
    .loads[].weights.result.queues[]: [name, arrivalRate, meanWait, p95Wait]
    .loads[].maintenance: [fleet, chosen, options]
    .loads[].maintenance.chosen: [batchSize, extraReplicas, duration, extraWait, withinBudget]
    .loads[].maintenance.options[]: [batchSize, extraReplicas, duration, extraWait, withinBudget]
  plan -f examples/replay/scaler.yaml tests/formats/v1/trace.jsonl:
    .trace: [start, seconds, findings, warnings]
    .trace.findings: [format, series, kind, timing, period, jobs, loads]
  replay examples/replay/trace.csv --inspect:
    .: [jobs, trace]
    .trace: [start, seconds, findings, warnings]
    .trace.findings: [format, time, series, kind, timing, period, jobs]
  replay tests/formats/v1/trace.jsonl -f tests/formats/v1/scalers.yaml --name ladder:
    .: [jobs, results, verdict, trace, notes]
    .results[]: [name, cost, replicaHours, meanWait, p95Wait, starts, stops, maxWait, peakReplicas, served, unserved,
      turnedAway, killed, objectiveMet, costByPart, settings, queues, maintenance]
    .results[].costByPart: [replicas, waiting, switching, standby, loss]
    .results[].queues[]: [name, jobs, meanWait, p95Wait, withinObjective, objectiveMet]
    .results[].maintenance[]: [windowEnd, phase, batchSize, visited, remaining, message]
    .verdict: [winner, against, message]
    .trace: [start, seconds, findings, warnings]
    .trace.findings: [format, series, kind, timing, period, jobs, durations, readings, pods]
  demo --speed 200:
    .: [simulatedSeconds, jobs, completed, redelivered, peakReplicas, finalReplicas, recycledPods, results]
    .results[]: [name, cost, replicaHours, meanWait, p95Wait, starts]

# The same for `record`, which needs a queue to read.
record:
  .: [output, observations, failures, skipped]

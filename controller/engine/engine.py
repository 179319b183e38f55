"""The one decision path: believe, estimate, propose, guard, pace and bound, each stage with a reason of its own."""

import math
from collections.abc import Sequence
from itertools import zip_longest
from operator import attrgetter
from typing import NamedTuple

from controller.engine.config import rule_for
from controller.engine.decision import Decision, Outlook, Reason
from controller.engine.maintenance.working_vacation import Maintainer, Reading
from controller.engine.messages import Choice, counted
from controller.engine.observation import Observation
from controller.engine.queue_mix import Mix, WeightedQueues
from controller.engine.recent_readings import Watch, advance, stalled_replicas
from controller.engine.stages import scale_in_guards as guards
from controller.engine.stages.validate import Doubt, doubt_about, implausible_fall, jobs_seen, readable_part, sample_of
from controller.engine.state import Readable, State, memory_for
from controller.spec import QueueScalerSpec
from controller.spec.policy_inputs import goals_of, pool_of
from policies.estimation import History, observe
from policies.maintenance import BatchPlan
from policies.sliding_max import Peaks, with_peak
from policies.solutions import SolutionCache, Solutions
from policies.types import Estimates, Proposal, Sample
from policies.weighted_queues.load_shares import QueueCounters

_REASONS = {reason.value: reason for reason in Reason}
_REPLICAS = attrgetter("replicas")
_GAP_POLLS = 3


class _Demand(NamedTuple):
    """The fleet that a reading asks for, before any rule about scale-in, and what was learnt on the way."""

    history: History
    memories: tuple[object, ...]
    tallies: tuple[QueueCounters, ...]
    estimates: Estimates
    watch: Watch
    proposal: Proposal
    stalled: int
    choice: Choice


class Engine:
    """Decides for one scaler. It holds no state, so a new engine can carry on from an old one's `State`.

    By default, thresholds are solved when first needed and cached. A caller that must not wait passes `solutions`.
    """

    def __init__(self, spec: QueueScalerSpec, solutions: Solutions | None = None) -> None:
        self._spec = spec
        self._solutions = SolutionCache() if solutions is None else solutions
        self._pool = pool_of(spec)
        self._rule = rule_for(spec.policy, self._pool)
        self._queues = WeightedQueues(spec, self._pool, self._solutions)
        rules, dry_run = spec.maintenance, spec.mode == "DryRun"
        self._maintainer = None if rules is None else Maintainer(rules, self._pool, dry_run, self._solutions)

    def step(self, state: State, observation: Observation) -> tuple[State, Decision]:
        """The next state and the decision. The same arguments give the same answer."""
        if self._spec.mode == "Paused":
            if self._maintainer is not None:
                state = state._replace(round=self._maintainer.call_off(state.round, observation.time))
            message = f"paused at {counted(observation.replicas, 'replica')}"
            return _unwatched(state), Decision(observation.replicas, Reason.PAUSED, message, estimates=state.estimates)
        if observation.time < _last_watched(state):
            state = _unwatched(state)  # the clock stepped back, so no running timer means anything
        away = 0.0
        if self._maintainer is not None:
            state = state._replace(round=self._maintainer.follow(state.round, observation))
            away = self._maintainer.capacity_away(state.round, observation)
        sample = sample_of(observation, away)
        if sample is None:
            since = observation.time if state.failing_since is None else min(state.failing_since, observation.time)
            choice = guards.when_blind(observation.replicas, since, observation.time, self._spec.fallback)
            readable, choice = self._serve_readable(state.readable, observation, away, choice)
            return self._hold(state._replace(failing_since=since, readable=readable), observation, choice)
        if doubt := self._implausible(state, sample):
            state = state._replace(doubted=sample)
            return self._hold(state, observation, guards.when_in_doubt(sample.replicas, doubt))
        return self._decide(state, observation, sample)

    def outlook(self, state: State) -> Outlook | None:
        """The thresholds in force and what they should achieve. None before a reading, or while a solve is pending."""
        if state.estimates is None:
            return None
        return self._outlook(state, state.estimates, self._queues.mix(state.queues, state.estimates))

    def outlook_at(self, arrival_rates: Sequence[float], dispersion: float = 1.0) -> Outlook | None:
        """The same for a steady load, in jobs a second for each queue, with the declared service and start-up times."""
        estimates = self._steady(arrival_rates, dispersion)
        return self._outlook(State(), estimates, self._queues.mix_at(arrival_rates, estimates))

    def maintenance_plan_at(self, arrival_rates: Sequence[float], dispersion: float = 1.0) -> BatchPlan | None:
        """How a round would go at a steady load, from the fleet that the rule runs on average. None without windows."""
        if self._maintainer is None or (outlook := self.outlook_at(arrival_rates, dispersion)) is None:
            return None
        pool, prediction = self._pool, outlook.plan.prediction
        estimates = self._steady(arrival_rates, dispersion)
        usual = prediction.replicas if prediction else estimates.arrival_rate * pool.service_time / pool.concurrency + 1
        fleet = min(pool.max_replicas, max(1, pool.min_replicas, math.ceil(usual - 0.05)))
        return self._maintainer.plan_for(fleet, estimates)

    def _steady(self, arrival_rates: Sequence[float], dispersion: float) -> Estimates:
        return Estimates(sum(arrival_rates), self._pool.service_time, self._pool.startup_time, dispersion)

    def _outlook(self, state: State, estimates: Estimates, mix: Mix) -> Outlook | None:
        rule = self._rule
        plans = [
            plan
            for index, goal in enumerate(mix.goals)
            if (plan := rule.plan(memory_for(state, index, rule.memory_type), estimates, goal, self._solutions))
        ]
        if len(plans) < len(mix.goals) or not mix.solved:
            return None
        plan = max(
            plans, key=lambda plan: (not plan.objective_reachable, plan.prediction.replicas if plan.prediction else 0)
        )
        return Outlook(plan, self._queues.outlooks(mix, estimates, plan.prediction))

    def _propose(
        self, state: State, sample: Sample, estimates: Estimates, mix: Mix
    ) -> tuple[tuple[object, ...], Proposal]:
        """The largest fleet that any of the pool's goals asks for."""
        memories, proposals = [], []
        for index, goal in enumerate(mix.goals):
            memory = memory_for(state, index, self._rule.memory_type)
            memory, proposal = self._rule.propose(memory, sample, estimates, goal, self._solutions)
            memories.append(memory)
            proposals.append(proposal)
        if not mix.solved:
            proposals.append(Proposal(sample.replicas, "Provisional", "working out how the queues share the pool"))
        return tuple(memories), max(proposals, key=_REPLICAS)

    def _objective_wait(self, observation: Observation) -> float:
        """The shortest that a waiting job was promised. Thresholds that are pinned by hand stand as they are."""
        spec = self._spec
        if spec.policy.multi_threshold or (spec.policy.shifted_n and spec.policy.shifted_n.threshold):
            return math.inf
        empty = {queue.name for queue in observation.queues if queue.waiting == 0}
        goals = (
            goal for queue, goal in zip_longest(spec.queues, goals_of(spec)) if not (queue and queue.name in empty)
        )
        return min((goal.objective.wait for goal in goals if goal.objective), default=math.inf)

    def _implausible(self, state: State, sample: Sample) -> Doubt | None:
        if state.watch is None or state.estimates is None:
            return None
        if state.doubted is not None and state.doubted.time != sample.time:
            return None  # a second reading settles it
        return implausible_fall(state.watch.sample, sample, self._pool.concurrency / state.estimates.service_time)

    def _hold(self, state: State, observation: Observation, choice: Choice) -> tuple[State, Decision]:
        round_, progress = (
            self._maintainer.advance(state.round, observation, None) if self._maintainer else (None, None)
        )
        wanted = self._with_wanted(state.wanted, observation.time, choice.replicas)
        decision = Decision(*guards.within_bounds(choice, self._pool), estimates=state.estimates, maintenance=progress)
        return state._replace(round=round_, wanted=wanted), decision

    def _serve_readable(
        self, before: Readable | None, observation: Observation, away: float, blind: Choice
    ) -> tuple[Readable | None, Choice]:
        """The queues that can still be read are a lower bound on demand, so they may grow the fleet and no more."""
        part = readable_part(observation)
        if part is None or (sample := sample_of(part, away)) is None:
            return None, blind
        names = tuple(queue.name for queue in part.queues)
        state = before.state if before and before.names == names else State()
        demand = self._demand(state, part, sample)
        readable = Readable(names, State(demand.history, demand.memories, watch=demand.watch))
        if not sample.waiting or demand.choice.replicas <= blind.replicas:
            return readable, blind
        message = f"in the queues that can be read, {demand.choice.message}"
        return readable, demand.choice._replace(message=message)

    def _demand(self, state: State, observation: Observation, sample: Sample) -> _Demand:
        pool = self._pool
        history, estimates = observe(state.history, sample, pool)
        watch = advance(state.watch, sample, estimates, pool)
        elapsed = 0.0 if state.watch is None else sample.time - state.watch.sample.time
        tallies = self._queues.follow(state.queues, observation, elapsed, estimates)
        memories, proposal = self._propose(state, sample, estimates, self._queues.mix(tallies, estimates))

        choice = Choice(proposal.replicas, _REASONS[proposal.reason], proposal.message)
        if sample.waiting:
            choice = guards.keep_max_wait(choice, watch, estimates, pool)
            if choice.replicas == 0:
                choice = guards.keep_objective(choice, watch, self._objective_wait(observation), estimates, pool)
        if sample.replicas == 0:
            choice = guards.wake_for_held_jobs(choice, sample)
        if stalled := stalled_replicas(watch, estimates, pool):
            choice = guards.stop_ordering(choice, sample.replicas, stalled)
        return _Demand(history, memories, tallies, estimates, watch, proposal, stalled, choice)

    def _decide(self, state: State, observation: Observation, sample: Sample) -> tuple[State, Decision]:
        history, memories, tallies, estimates, watch, proposal, stalled, choice = self._demand(
            state, observation, sample
        )
        round_, progress = None, None
        if self._maintainer is not None:
            # A stray zero would make every pod look idle. The last job's leaving is no such thing.
            stray = jobs_seen(sample) == 0 and (state.watch is None or jobs_seen(state.watch.sample) > 1)
            reading = None if stray else Reading(sample, estimates, sample.time >= watch.warm_at)
            round_, progress = self._maintainer.advance(state.round, observation, reading)
            choice = self._maintainer.keep_replicas(choice, round_, sample, estimates)

        idle = None
        if choice.replicas < sample.replicas:
            idle = guards.idle_pods(observation.pods, round_)
            choice = self._protect_work(choice, observation, watch, estimates, idle)
        wanted = self._with_wanted(self._wanted_so_far(state, sample), sample.time, choice.replicas)
        if choice.replicas < sample.replicas:
            choice = guards.warm_up(guards.pace_scale_in(choice, watch, wanted, self._spec.scale_in), watch)
        if choice.replicas < sample.replicas and state.watch is not None:
            previous = state.watch.sample if state.doubted is None else state.doubted
            doubt = doubt_about(observation, sample, previous, state.failing_since is not None)
            choice = choice if doubt is None else guards.when_in_doubt(sample.replicas, doubt)
        choice = guards.within_bounds(choice, self._pool)

        remove_first = idle[: max(0, sample.replicas - choice.replicas)] if idle else ()
        decision = Decision(*choice, proposal.up_at, proposal.down_at, estimates, remove_first, stalled, progress)
        return State(history, memories, tallies, round_, estimates, watch, wanted), decision

    def _protect_work(
        self, choice: Choice, observation: Observation, watch: Watch, estimates: Estimates, idle: tuple[str, ...] | None
    ) -> Choice:
        if idle is None:
            choice = guards.keep_busy_replicas(choice, observation.replicas, estimates, self._pool)
        else:
            choice = guards.keep_busy_pods(choice, observation.replicas, len(observation.pods or ()), len(idle))
        return guards.keep_last_replica(choice, watch)

    def _wanted_so_far(self, state: State, sample: Sample) -> Peaks:
        """At first sight the fleet as found counts as wanted, and across a gap in the polls the last wish does."""
        if state.watch is None:
            return self._with_wanted(state.wanted, sample.time, sample.replicas)
        if state.wanted and sample.time - state.wanted[-1][0] > _GAP_POLLS * self._pool.poll_interval:
            return self._with_wanted(state.wanted, sample.time, state.wanted[-1][1])
        return state.wanted

    def _with_wanted(self, wanted: Peaks, time: float, replicas: int) -> Peaks:
        delay = self._spec.scale_in.delay
        return with_peak(wanted, time, min(replicas, self._pool.max_replicas), delay) if delay else ()


def _last_watched(state: State) -> float:
    watch = state.watch if state.readable is None else state.readable.state.watch
    return -math.inf if watch is None else watch.sample.time


def _unwatched(state: State) -> State:
    return state._replace(watch=None, wanted=(), failing_since=None, doubted=None, readable=None)

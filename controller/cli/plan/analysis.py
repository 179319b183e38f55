"""Compares a manifest, at one load, with the other policy and a fixed fleet, and finds what would improve it."""

from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

from controller.cli.plan.loads import SteadyLoad
from controller.cli.plan.planner import EvaluatedSpec, Planner
from controller.engine import Engine
from controller.engine.queue_mix import WeightedQueues
from controller.spec.base import REPLICA_LIMIT
from controller.spec.policy import Policy
from controller.spec.policy_inputs import goals_of, largest_fleet, pool_of
from policies.maintenance import BatchPlan
from policies.models import weighted_classes
from policies.models.shifted_n_closed_forms import ClosedForm
from policies.shifted_n.cluster_model import ShiftedNParameters
from policies.shifted_n.threshold import closed_form
from policies.types import Estimates

Status = Literal["Ok", "Overloaded", "ObjectiveUnreachable"]


class Alternative(NamedTuple):
    """`name` is the stable key in JSON, as in `replay`, and `label` is for people."""

    name: str
    label: str
    evaluation: EvaluatedSpec


class ClosedFormCheck(NamedTuple):
    """Saffer's N beside the one that ShiftedN's search finds, at the same L and M."""

    answer: ClosedForm
    #: None if the closed form gives no N.
    evaluation: EvaluatedSpec | None
    searched: EvaluatedSpec


class WeightAdvice(NamedTuple):
    """The fixed fleets that the present and the best weights need, and the manifest's policy with the best."""

    present: weighted_classes.Sizing
    recommended: weighted_classes.Sizing
    evaluation: EvaluatedSpec


@dataclass(frozen=True, slots=True)
class LoadAnalysis:
    load: SteadyLoad
    status: Status
    #: The manifest as it stands is first, and the best fixed fleet is last.
    alternatives: tuple[Alternative, ...]
    #: Where the status is not Ok: the manifest with a maxReplicas that would fix it, if there is one.
    remedy: EvaluatedSpec | None
    formula: ClosedFormCheck | None
    weights: WeightAdvice | None
    maintenance: BatchPlan | None

    @property
    def own(self) -> EvaluatedSpec:
        return self.alternatives[0].evaluation

    @property
    def fixed(self) -> EvaluatedSpec:
        return self.alternatives[-1].evaluation

    def under(self, policy: str) -> EvaluatedSpec:
        """The manifest's own evaluation if it has this policy, and otherwise the computed one."""
        return next(each.evaluation for each in self.alternatives if each.evaluation.spec.policy.type == policy)


def analyse(planner: Planner) -> LoadAnalysis:
    spec, load = planner.spec, planner.load
    own, fixed = planner.evaluate(), planner.best_fixed_fleet(spec.max_replicas)
    alternatives = [Alternative("queuescaler", f"{spec.policy.type} (this manifest)", own)]
    for name, policy in (("multi-threshold", Policy()), ("shifted-n", planner.shifted_n())):
        if _settings(policy) != _settings(spec.policy):
            label = policy.type + ", optimised" * (policy.type == spec.policy.type)
            alternatives.append(Alternative(f"queuescaler-{name}", label, planner.evaluate(policy=policy)))
    shifted = next(each.evaluation for each in alternatives if each.evaluation.spec.policy.type == "ShiftedN")
    alternatives.append(Alternative("fixed", f"Fixed fleet of {fixed.spec.max_replicas}", fixed))

    overloaded = load.busy_replicas(spec) >= largest_fleet(spec).replicas * (1 - 1e-9)
    status: Status = "Overloaded" if overloaded else "Ok" if own.plan.objective_reachable else "ObjectiveUnreachable"
    engine = Engine(spec, planner.solutions)
    return LoadAnalysis(
        load=load,
        status=status,
        alternatives=tuple(alternatives),
        remedy=_remedy(planner) if overloaded or not (status == "Ok" or fixed.is_feasible) else None,
        formula=_formula(planner, shifted),
        weights=None if overloaded or len(spec.queues) < 2 else _weights(planner),
        maintenance=None if overloaded else engine.maintenance_plan_at(load.rates, load.dispersion),
    )


def _settings(policy: Policy) -> object:
    pins = policy.shifted_n.model_dump(exclude_defaults=True) if policy.shifted_n else {}
    return policy.type, policy.multi_threshold, pins


def _remedy(planner: Planner) -> EvaluatedSpec | None:
    """A capacity is lifted too: a fleet that only seems to cope because jobs are turned away fixes nothing.

    So is a pinned upper fleet, which would keep the policy from the further replicas.
    """
    spec = planner.spec
    if block := spec.policy.shifted_n:
        lifted = block.model_copy(update={"capacity": None, "upper_replicas": None})
        policy = spec.policy.model_copy(update={"shifted_n": lifted})
        planner = replace(planner, spec=spec.model_copy(update={"policy": policy}))
    enough = planner.best_fixed_fleet(REPLICA_LIMIT)
    return (
        planner.evaluate(max_replicas=max(enough.spec.max_replicas, spec.max_replicas)) if enough.is_feasible else None
    )


def _formula(planner: Planner, shifted: EvaluatedSpec) -> ClosedFormCheck | None:
    spec, load, pool = planner.spec, planner.load, pool_of(planner.spec)
    if load.rate * pool.service_time < 1e-9 or (settings := shifted.plan.shifted_n) is None:
        return None
    estimates = Estimates(load.rate, pool.service_time, pool.startup_time, load.dispersion)
    goal = WeightedQueues(spec, pool, planner.solutions).mix_at(load.rates, estimates).goals[-1]
    capacity = spec.policy.shifted_n.capacity if spec.policy.shifted_n else None
    always_on, upper = settings.always_on, settings.upper_replicas
    answer = closed_form(ShiftedNParameters(pool, load.rate * pool.service_time, 1.0, goal, capacity), always_on, upper)
    if answer is None:
        return None
    pinned = planner.shifted_n(always_on=always_on, threshold=answer.threshold, upper_replicas=upper)
    evaluation = None if answer.threshold is None else planner.evaluate(policy=pinned)
    return ClosedFormCheck(answer=answer, evaluation=evaluation, searched=shifted)


def _weights(planner: Planner) -> WeightAdvice:
    spec, goals = planner.spec, goals_of(planner.spec)
    queue_goals = [
        weighted_classes.WaitObjective(goal.objective.wait, goal.objective.percentile / 100)
        if goal.objective
        else goal.prices.waiting_job
        for goal in goals
    ]
    pool: dict[str, Any] = {
        "arrival_rates": planner.load.rates,
        "goals": queue_goals,
        "service_time": spec.workload.service_time,
        "sharing": spec.sharing,
        "replica_price": goals[0].prices.replica,
        "servers_per_replica": spec.workload.concurrency,
    }
    present = weighted_classes.size_pool(weights=[queue.weight for queue in spec.queues], **pool)
    best = weighted_classes.recommend_weights(**pool)
    if best.cost > present.cost * (1 - 1e-3):  # too small a gain to be worth a change
        best = present
    queues = [queue.model_copy(update={"weight": w}) for queue, w in zip(spec.queues, best.weights, strict=True)]
    return WeightAdvice(present=present, recommended=best, evaluation=planner.evaluate(queues=queues))

"""Predicts what one L, N and M achieve. That is slow, so it is a problem that can be cached."""

from dataclasses import dataclass
from typing import NamedTuple

from policies.quantile import wait_quantile
from policies.shifted_n.cluster_model import ClusterModel, ShiftedNParameters
from policies.shifted_n.waits import wait_tail
from policies.types import Prediction

_TINY = 1e-300  # keeps a divisor above zero


class Evaluation(NamedTuple):
    prediction: Prediction
    meets_objective: bool


@dataclass(frozen=True, slots=True)
class EvaluationProblem:
    """The load must not be too much for the upper fleet."""

    parameters: ShiftedNParameters
    always_on: int
    threshold: int
    upper_replicas: int

    def solve(self) -> Evaluation:
        objective = self.parameters.goal.objective
        model = ClusterModel(self.parameters, self.always_on, self.upper_replicas, self.threshold)
        averages, tail = model.averages(), wait_tail(model, self.threshold)
        throughput = max(self.parameters.arrival_rate - averages.lost_jobs[-1], _TINY)
        prediction = Prediction(
            replicas=float(averages.replicas[-1]),
            mean_wait=float(averages.waiting_jobs[-1] / throughput),
            p95_wait=wait_quantile(tail, 0.95, self.parameters.pool.service_time),
            starts_per_second=float(averages.starts[-1]),
            **{name: float(cost[-1]) for name, cost in averages.costs(self.parameters.goal.prices).items()},
        )
        met = objective is None or tail(objective.wait) <= objective.late_share
        return Evaluation(prediction=prediction, meets_objective=met)

"""A case of a comparison, run once for each of several seeds, and figures with their spread over those."""

from dataclasses import dataclass, replace

import numpy as np

from controller.simulator import Cluster, Jobs, simulate
from controller.spec import QueueScalerSpec

SEEDS = 5


@dataclass(frozen=True)
class Case:
    """A seed sets the modelled durations, where counted jobs fall, the pods' start-up times and KEDA's phases."""

    name: str
    spec: QueueScalerSpec
    #: For each seed, from 0.
    jobs: list[Jobs]
    cluster: Cluster

    def run(self, scaler, seed):
        return simulate(self.spec, self.jobs[seed], scaler, replace(self.cluster, seed=seed), timeline_points=0)

    def runs(self, scaler=None):
        return [self.run(scaler, seed) for seed in range(len(self.jobs))]


def costs(results):
    return np.array([result.cost.total for result in results])


def mean_of(results, field):
    return float(np.mean([getattr(result, field) for result in results]))


def with_spread(by_seed, digits=2):
    """The mean, and the standard deviation over the seeds."""
    spread = f" ± {np.std(by_seed, ddof=1):.{digits}f}" if len(by_seed) > 1 else ""
    return f"{np.mean(by_seed):.{digits}f}{spread}"


def summary(ratios):
    """`ratios` has a row for each case and a column for each seed."""
    ratios = np.array(ratios)
    means = ratios.mean(axis=1)
    spreads = ratios.std(axis=1, ddof=1) if ratios.shape[1] > 1 else 0
    return (
        f"geometric mean {with_spread(np.exp(np.log(ratios).mean(axis=0)), 3)}; "
        f"worst {with_spread(ratios[means.argmax()])}; "
        f"{np.sum(means > 1)} of {len(means)} lost, {np.sum(means - spreads > 1)} by more than the spread"
    )

"""What scaling in does. The fleet keeps a slot for each job, but which replicas go is not ours to choose: they take
their share of the jobs with them, and finish those before they stop."""

import numpy as np

from policies.multi_threshold.solver.grids import Array, Grids, interpolation
from policies.multi_threshold.solver.parameters import LadderParameters

#: The cost of a choice that is not allowed.
FORBIDDEN = 1e30


def after_scale_in(jobs: Array, old: Array, new: Array, concurrency: int) -> tuple[Array, Array]:
    """The jobs that stay with the fleet, and the idle time of the removed replicas while their last job ends."""
    each = jobs / np.maximum(old, 1)
    longest = np.minimum(each, 1) + 0.85 * np.log(np.maximum(each, 1))  # close to the harmonic number
    return jobs - (old - new) * each, (old - new) * np.maximum(longest - each / concurrency, 0)


class ScaleInOptions:
    """Every allowed scale-in on a grid, listed by the state that it starts from. Not cutting is listed too."""

    def __init__(self, parameters: LadderParameters, grids: Grids) -> None:
        fleets, jobs = grids
        self._shape = len(fleets), len(fleets), len(jobs)
        old, new = fleets[:, None, None], fleets
        # On a sparse grid, a cut to one fleet stands for those to the sizes up to the next.
        room = (np.append(fleets[1:], np.inf) - 1) * parameters.concurrency
        source, count, target = np.nonzero((new == old) | ((new < old) & (jobs[:, None] <= room)))
        self._cells = target, source, count
        self._starts = np.flatnonzero(np.diff(source * len(jobs) + count, prepend=-1))
        left, cost = after_scale_in(jobs[count], fleets[source], fleets[target], parameters.concurrency)
        lower, upper, share = interpolation(jobs, left)
        self._lower, self._upper = target * len(jobs) + lower, target * len(jobs) + upper
        self._share, self._cost = share.astype(np.float32), cost.astype(np.float32)

    def best(self, hold: Array) -> Array:
        """The cost of the best cut or of none, given that of holding; both by level, fleet and jobs."""
        return np.minimum.reduceat(self._costs(hold.reshape(len(hold), -1)), self._starts, axis=1).reshape(hold.shape)

    def each(self, hold: Array) -> Array:
        """For one level: the cost of each real cut, by new fleet, fleet and jobs."""
        costs = np.full(self._shape, FORBIDDEN, dtype=np.float32)
        costs[self._cells] = self._costs(hold.ravel())
        np.einsum("ccn->cn", costs)[:] = FORBIDDEN
        return costs

    def _costs(self, hold: Array) -> Array:
        lower = hold.take(self._lower, axis=-1)
        return lower + self._share * (hold.take(self._upper, axis=-1) - lower) + self._cost

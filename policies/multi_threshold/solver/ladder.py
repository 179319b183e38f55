"""Turns the solver's costs into what a poll needs: two thresholds for each fleet, and where to go beyond them."""

import math
from array import array
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from policies.multi_threshold.solver.decision_process import FORBIDDEN, ActionCosts
from policies.multi_threshold.solver.grids import Array, Grids, interpolation
from policies.types import Rung

_MARGIN = 0.01  # of the gap; a crossing lies strictly between two job counts, so that each keeps its own action
_TINY = 1e-30  # keeps a divisor above zero


@dataclass(frozen=True, slots=True)
class Ladder:
    """Tables over a grid of fleets and job counts, read by interpolation. The targets are stored fleet by fleet."""

    concurrency: int
    fleets: Sequence[float]
    jobs: Sequence[float]
    up_at: Sequence[float]
    down_at: Sequence[float]
    up_to: Sequence[float]
    down_to: Sequence[float]

    @classmethod
    def from_costs(cls, grids: Grids, costs: ActionCosts, concurrency: int) -> "Ladder":
        fleets, jobs = grids
        hold, grow, shrink = costs
        best_shrink = shrink.min(axis=0)
        up_at = _crossing(jobs, np.minimum(hold, best_shrink) - grow.min(axis=0))
        if len(fleets) > 1:  # the largest fleet never grows, but the sizes just below it are read towards its row
            up_at[-1] = max(up_at[-2], 0) * fleets[-1] / max(fleets[-2], 1)
        down_at = np.minimum(_crossing(jobs, best_shrink - hold), np.minimum((fleets - 1) * concurrency + 0.5, up_at))
        down_to = np.where(best_shrink < FORBIDDEN, fleets[shrink.argmin(axis=0)], fleets[:, None])
        up_to = np.maximum.accumulate(np.maximum(fleets[grow.argmin(axis=0)], fleets[:, None]), axis=1)
        up_to[:, -1] = fleets[-1]
        # The targets are most of a ladder's memory, and are whole numbers that fit a byte or two.
        whole = np.min_scalar_type(int(fleets[-1])).char
        lines = (array("f", line.astype(np.float32).tobytes()) for line in (fleets, jobs, up_at, down_at))
        return cls(concurrency, *lines, *(array(whole, table.astype(whole).tobytes()) for table in (up_to, down_to)))

    def thresholds(self, fleet: float) -> tuple[int, int]:
        """The fleet shrinks at the first number of jobs or fewer, which may be -1, and grows at the second or more."""
        row, share = _locate(self.fleets, fleet)
        down_at, up_at = self.down_at[row], self.up_at[row]
        if share:
            down_at += share * (self.down_at[row + 1] - down_at)
            up_at += share * (self.up_at[row + 1] - up_at)
        return math.floor(down_at), math.floor(up_at) + 1

    def grown(self, fleet: float, jobs: float) -> int:
        return min(max(round(self._read(self.up_to, fleet, jobs)), math.floor(fleet) + 1), int(self.fleets[-1]))

    def shrunk(self, fleet: float, jobs: float) -> int:
        smaller = min(round(self._read(self.down_to, fleet, jobs)), math.ceil(fleet) - 1)
        return max(smaller, math.ceil(jobs / self.concurrency), int(self.fleets[0]))

    def targets(self, jobs: Array) -> tuple[Array, Array]:
        """`grown` and `shrunk` for every fleet of the grid and each of `jobs`, which a prediction needs all at once."""
        fleets = np.array(self.fleets, dtype=np.float64)[:, None]
        lower, upper, share = interpolation(np.array(self.jobs, dtype=np.float64), jobs)
        tables = np.array([self.up_to, self.down_to], dtype=np.float64).reshape(2, len(fleets), -1)
        up_to, down_to = np.round(tables[..., lower] + np.minimum(share, 1) * (tables[..., upper] - tables[..., lower]))
        holding = np.maximum(np.ceil(jobs / self.concurrency), fleets[0])
        return np.clip(up_to, fleets + 1, fleets[-1]), np.maximum(np.minimum(down_to, fleets - 1), holding)

    def rung(self, fleet: int) -> Rung:
        down_at, up_at = self.thresholds(fleet)
        grows, shrinks = fleet < self.fleets[-1], fleet > self.fleets[0] and down_at >= 0
        return Rung(
            replicas=fleet,
            up_at=up_at if grows else None,
            up_to=self.grown(fleet, up_at) if grows else None,
            down_at=down_at if shrinks else None,
            down_to=self.shrunk(fleet, down_at) if shrinks else None,
        )

    def _read(self, table: Sequence[float], fleet: float, jobs: float) -> float:
        row, row_share = _locate(self.fleets, fleet)
        column, share = _locate(self.jobs, jobs)
        cell, step = row * len(self.jobs) + column, share > 0
        value = table[cell] + share * (table[cell + step] - table[cell])
        if row_share:
            cell += len(self.jobs)
            value += row_share * (table[cell] + share * (table[cell + step] - table[cell]) - value)
        return value


def _locate(grid: Sequence[float], point: float) -> tuple[int, float]:
    index = bisect_right(grid, point) - 1
    if index < 0:
        return 0, 0.0
    if index == len(grid) - 1:
        return index, 0.0
    return index, (point - grid[index]) / (grid[index + 1] - grid[index])


def _crossing(jobs: Array, gain: Array) -> Array:
    """For each fleet, the job count at which `gain` first turns positive: -0.5 if at once, the last if never."""
    rows = np.arange(len(gain))
    positive = gain > 0
    positive[:, -1] = True
    first = positive.argmax(axis=1)
    before, after = gain[rows, first - 1].astype(np.float64), gain[rows, first].astype(np.float64)
    share = np.where((after > 0) & (after < FORBIDDEN / 2), -before / np.maximum(after - before, _TINY), 1.0)
    crossing = jobs[first - 1] + np.clip(share, _MARGIN, 1 - _MARGIN) * (jobs[first] - jobs[first - 1])
    return np.where(first > 0, crossing, -0.5)

"""Whether times lie on a grid, as a monitoring tool's do, or fall where they may, as arrivals do."""

from typing import NamedTuple

import numpy as np

from controller.traces.table import Floats


class Grid(NamedTuple):
    #: The usual time between distinct times; 0 if there is only one.
    step: float
    is_regular: bool
    #: The share of rows whose time an earlier row has too.
    repeats: float


def grid_of(times: Floats) -> Grid:
    distinct = np.unique(times)
    repeats = 1 - len(distinct) / len(times)
    gaps = np.diff(distinct).round(6)
    if not len(gaps):
        return Grid(0.0, False, repeats)
    step = float(np.quantile(gaps, 0.5, method="lower"))
    # A query that groups by the minute leaves out the empty minutes, so that few gaps need be the step itself.
    shortest = float(gaps.min())
    if shortest >= 10 and np.allclose(gaps / shortest, np.round(gaps / shortest), rtol=0, atol=1e-6):
        return Grid(shortest if np.mean(gaps == shortest) >= 0.1 else step, True, repeats)
    on_grid = np.abs(gaps - step) <= 0.15 * step
    if np.mean(on_grid) >= 0.7:
        return Grid(step, True, repeats)
    return Grid(step, False, repeats)

"""The baseline for the optimiser's speed: the plain dense way to solve one steady load.

It has 70 job counts and 28 fleet sizes, a matrix exponential for each fleet, and value iteration over 15 start-up
times in steps of a quarter of one. Time is in service times, and money in replicas.
"""

import numpy as np
from scipy.linalg import expm

JOB_POINTS, FLEET_POINTS, STEPS = 70, 28, 60


def grid(low, high, centre, points):
    """Whole numbers, 1 apart at the centre and ever further apart outwards."""
    if high - low < points:
        return np.arange(low, high + 1.0)
    narrow, wide = 1e-3, 1e9
    for _ in range(40):
        scale = (narrow * wide) ** 0.5
        ends = scale * np.arcsinh((np.array([low, high]) - centre) / scale)
        narrow, wide = (scale, wide) if ends[1] - ends[0] < points - 1 else (narrow, scale)
    return np.unique(np.round(centre + scale * np.sinh(np.linspace(*ends, points) / scale)))


def jumps(jobs, size):
    """A jump of `size` from each point, split between the neighbours of where it lands so that its mean is kept."""
    position = np.interp(jobs + size, jobs, np.arange(len(jobs)))
    return np.maximum(1 - abs(position[:, None] - np.arange(len(jobs))), 0)


def solve_dense(load, startup, waiting_price, start_price, largest):
    """The fleets, the job counts, and the fleet to move to from each pair of them."""
    fleets = grid(0, largest, load, FLEET_POINTS)
    jobs = grid(0, round(largest * (2 + 2 * startup)), load, JOB_POINTS)
    count, step = len(jobs), startup / 4
    arrivals, departures = load * (jumps(jobs, 1) - np.eye(count)), jumps(jobs, -1) - np.eye(count)
    steps = np.empty((len(fleets), count + 1, count + 1))
    for at, fleet in enumerate(fleets):
        generator = np.zeros((count + 1, count + 1))
        generator[:count, :count] = arrivals + np.minimum(jobs, fleet)[:, None] * departures
        generator[:count, count] = waiting_price * np.maximum(jobs - fleet, 0)
        steps[at] = expm(generator * step)
    startups = np.linalg.matrix_power(steps, 4)
    added = fleets - fleets[:, None]
    bill = np.where(added > 0, start_price * added + startup * fleets, np.inf)[:, None, :]

    fluid = jobs + waiting_price * jobs**2 / (2 * (largest - load))
    values = [np.tile(fluid, (len(fleets), 1))] * 4
    for _ in range(STEPS):
        hold = (steps[:, :count, :count] @ values[-1][..., None])[..., 0] + steps[:, :count, count]
        hold += step * fleets[:, None]
        order = startups[:, :count, :count] @ values[0].T + startups[:, :count, count:] + bill
        values = [*values[1:], np.minimum(np.minimum.accumulate(hold), order.min(axis=2))]
    lower = np.where(added[..., None] <= 0, hold, np.inf)
    return (
        fleets,
        jobs,
        fleets[np.where(order.min(axis=2) < lower.min(axis=1), order.argmin(axis=2), lower.argmin(axis=1))],
    )

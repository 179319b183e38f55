"""A shorter stand-in for a long trace, on which a search can afford many runs."""

import numpy as np

from controller.simulator import Jobs

#: Seconds. A part is long enough for a scale-down window to pass several times.
PART_LENGTH = 1800.0


def sample_of(jobs: Jobs, seconds: float) -> Jobs:
    """Parts of the trace that last about so long together, from its quietest to its busiest.

    They are laid out from the middle load up to the highest, down to the lowest and up again, so that joining them
    adds no jumps that the trace does not have.
    """
    available, wanted = int(jobs.end // PART_LENGTH), max(1, round(seconds / PART_LENGTH))
    if wanted >= available:
        return jobs
    bounds = np.searchsorted(jobs.arrivals, PART_LENGTH * np.arange(available + 1)).tolist()
    counts = np.diff(bounds)
    # Each stands for an equal share of the parts, and has about the mean load of that share.
    shares = np.array_split(np.argsort(counts, kind="stable"), wanted)
    chosen = np.array([share[np.abs(counts[share] - counts[share].mean()).argmin()] for share in shares])
    order = np.roll(np.concatenate([chosen[::2], chosen[1::2][::-1]]), -(wanted // 4))
    rows = np.concatenate([bounds[part] + np.arange(counts[part]) for part in order])
    shifts = np.repeat(PART_LENGTH * (np.arange(wanted) - order), counts[order])
    return Jobs(
        arrivals=np.maximum.accumulate(jobs.arrivals[rows] + shifts),
        durations=jobs.durations[rows],
        queues=None if jobs.queues is None else jobs.queues[rows],
        start_time=jobs.start_time,
        span=wanted * PART_LENGTH,
    )

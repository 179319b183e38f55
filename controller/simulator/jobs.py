"""The work that a simulation serves."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from controller.spec import InputError

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Jobs:
    """One entry a job in each array. Times are in seconds."""

    #: When each job arrives, counted from the start of the run, in rising order.
    arrivals: Floats
    #: How long each takes at full speed.
    durations: Floats
    #: Each job's index in `spec.queues`. None puts them all in the first.
    queues: NDArray[np.integer] | None = None
    #: The start of the run in seconds since the epoch, which places maintenance windows.
    start_time: float = 0.0
    #: The run lasts at least this long, so that a quiet end of a trace is billed too.
    span: float = 0.0

    def __post_init__(self) -> None:
        for name in ("arrivals", "durations"):
            values = np.ascontiguousarray(getattr(self, name), np.float64)
            if values.ndim != 1 or (len(values) and not 0 <= values.min() <= values.max() < math.inf):
                raise InputError(f"{name} must be a flat array of finite seconds, none of them negative")
            object.__setattr__(self, name, values)
        if len(self.durations) != len(self):
            raise InputError(f"there are {len(self)} arrivals and {len(self.durations)} durations: give one a job")
        if np.any(self.arrivals[1:] < self.arrivals[:-1]):
            raise InputError("arrivals must be in rising order: sort the jobs")
        if not (math.isfinite(self.start_time) and 0 <= self.span < math.inf):
            raise InputError("start_time and span must be finite, and span not negative")
        if self.queues is not None:
            queues = np.asarray(self.queues)
            if queues.shape != self.arrivals.shape or queues.dtype.kind not in "iu" or queues.min(initial=0) < 0:
                raise InputError("queues must hold one index into spec.queues for each job")
            object.__setattr__(self, "queues", np.ascontiguousarray(queues))

    def __len__(self) -> int:
        return len(self.arrivals)

    @property
    def end(self) -> float:
        """The last arrival, or `span` if that is later."""
        return max(self.span, float(self.arrivals[-1]) if len(self) else 0.0)

    @classmethod
    def poisson(cls, arrival_rate: float, service_time: float, count: int, seed: int = 0) -> Self:
        """A Poisson stream of `count` jobs with exponential durations."""
        if not (arrival_rate > 0 and service_time > 0 and count >= 0):
            raise InputError("arrival_rate and service_time must be above 0, and count not negative")
        gaps, durations = np.random.default_rng(seed).spawn(2)
        return cls(gaps.exponential(1 / arrival_rate, count).cumsum(), durations.exponential(service_time, count))
